"""The type of the data that are sent to the browser, and two ways to encode numbers for it."""

import base64

import numpy as np

Payload = dict[str, object]  # `static/types.d.ts` gives the keys and their types


def percent(value: float, low: float, high: float) -> float | None:
    """Return a position as a percentage of an axis. Beyond the ends, return −1 or 101."""
    if np.isnan(value):
        return None
    if value < low or value > high:
        return -1 if value < low else 101
    return round(100 * (value - low) / (high - low), 1)


def packed(values: np.ndarray) -> str:
    """Encode whole numbers from 0 to 255 as base64 text."""
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()
