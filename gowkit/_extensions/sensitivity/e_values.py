"""E-values: how strong a confounder must be to explain an effect (VanderWeele and Ding, 2017)."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from gowkit._analysis.estimate import MEAN, EstimateData
from gowkit._base.errors import GowkitError

RARE = 0.15  # with a smaller share of events, a hazard ratio approximates the risk ratio


def e_values(estimate: EstimateData, reference: Hashable | None = None) -> pd.DataFrame:
    """Tabulate RR + √(RR (RR − 1)), for each risk ratio and for its limit that is nearer to 1."""
    ends, name = ["estimate", "conf_low", "conf_high"], estimate.outcome.name
    binary = estimate.quantity.is_risk or estimate.quantity.over_time
    if not binary and (estimate.codes or estimate.quantity != MEAN):
        remedy = "Recode it as 1 and 0" if estimate.codes else "Use the risk by a time"
        raise GowkitError(
            f"E-values need a risk or a measurement, and {name!r} is neither. {remedy}."
        )
    scale = "ratio" if binary else "difference"
    ratios = estimate.contrasts(scale=scale, reference=reference)[0][ends]
    if estimate.quantity.over_time and estimate.event_share >= RARE:
        ratios = (1 - 0.5 ** np.sqrt(ratios)) / (1 - 0.5 ** np.sqrt(1 / ratios))
    if not binary:  # a standardised difference d corresponds to a risk ratio of about exp(0.91 d)
        if not estimate.outcome_sd > 0:
            raise GowkitError(f"{name!r} is the same in every row. Choose another outcome.")
        ratios = np.exp(0.91 * ratios / estimate.outcome_sd)
    nearer = np.clip(1, ratios["conf_low"], ratios["conf_high"])
    table = pd.DataFrame({"e_value": ratios["estimate"], "e_value_limit": nearer})
    table = np.maximum(table, 1 / table)
    table += np.sqrt(table * (table - 1))
    table.insert(0, "risk_ratio", ratios["estimate"])
    return table.rename_axis(columns=None if binary else "approximate")
