"""What every view gives: a scene that holds still, and a frame for each tilting."""

import base64
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np

from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display, Settings

Data = dict[str, Any]


class View(ABC):
    """Digits are sent as text, and places as percentages of an axis."""

    def __init__(self, results: Results, display: Display) -> None:
        self.settings, self.display = results.settings, display
        self.study = results.study

    @staticmethod
    def applies(settings: Settings) -> bool:
        return True

    @staticmethod
    def depends_on(results: Results, display: Display) -> Hashable:
        """While this stays equal, the view and its scene are kept."""
        return results.study

    @abstractmethod
    def scene(self) -> Data:
        """The axes and labels."""

    @abstractmethod
    def frame(self, results: Results) -> Data | None:
        """The marks and digits. The results have weights, but may be a pin from another model."""


def percent(value: float, low: float, high: float) -> float | None:
    """A place along an axis. One beyond its ends is sent as −1 or 101."""
    if np.isnan(value):
        return None
    return (
        -1 if value < low else 101 if value > high else round(100 * (value - low) / (high - low), 1)
    )


def packed(values: np.ndarray) -> str:
    """Whole numbers from 0 to 255, as text."""
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()
