"""The tables of Li and Li (2019), as published, for comparison with gowkit's results."""

import io
from typing import Literal

import pandas as pd

from gowkit._base.errors import check_choice

_ESS = """method,White,Asian,Black,Hispanic
Crude,9830,1446,4020,5150
IPW,8371,10,2549,2482
TIPW,6524,695,2183,3071
GMW,4937,1285,1875,3176
GOW,6015,1166,2234,3756
"""

# For each contrast: the estimate and its 95% interval by IPW, TIPW, GMW and GOW.
_DISPARITIES = {
    "White - Asian": "2402 530 4274 | 1335 671 1999 | 1112 648 1569 | 1160 660 1661",
    "White - Black": "908 505 1311 | 1148 781 1515 | 839 455 1239 | 886 518 1253",
    "White - Hispanic": "719 129 1309 | 1257 804 1711 | 1234 813 1623 | 1221 849 1593",
    "Asian - Black": "-1494 -3385 397 | -187 -872 499 | -273 -737 281 | -274 -813 264",
    "Asian - Hispanic": "-1683 -3621 255 | -77 -812 657 | 122 -385 621 | 61 -479 601",
    "Black - Hispanic": "-189 -836 459 | 109 -375 594 | 395 -100 820 | 335 -82 752",
}
_RANK_AND_REPLACE = {
    "White - Asian": "-1194 -5307 2534 | 1133 258 1877 | 997 486 1530 | 1023 464 1584",
    "White - Black": "1610 1184 1980 | 1610 1248 1942 | 1013 668 1299 | 1069 728 1357",
    "White - Hispanic": "1899 1381 2352 | 1883 1446 2232 | 1374 1082 1673 | 1420 1128 1731",
    "Asian - Black": "2804 -965 6926 | 476 -367 1323 | 16 -578 551 | 46 -582 594",
    "Asian - Hispanic": "3093 -689 7149 | 749 -83 1565 | 377 -184 902 | 397 -206 967",
    "Black - Hispanic": "289 -273 805 | 273 -177 629 | 361 41 722 | 351 27 721",
}

# A − B, A − C and B − C with adequate overlap, then the same with poor overlap.
_SIMULATION = {
    "abs_bias": {
        "DIF": (0.46, 0.60, 0.14, 0.43, 0.64, 0.21),
        "IPW": (0.02, 0.01, 0.01, 0.19, 0.02, 0.17),
        "TIPW": (0.01, 0.002, 0.01, 0.03, 0.01, 0.01),
        "GPSM": (0.02, 0.01, 0.01, 0.25, 0.10, 0.15),
        "TGPSM": (0.02, 0.004, 0.01, 0.08, 0.02, 0.05),
        "GMW": (0.02, 0.01, 0.02, 0.001, 0.01, 0.01),
        "GOW": (0.01, 0.001, 0.01, 0.01, 0.01, 0.003),
    },
    "rmse": {
        "DIF": (0.55, 0.65, 0.37, 0.50, 0.68, 0.38),
        "IPW": (0.20, 0.16, 0.26, 1.04, 0.61, 1.16),
        "TIPW": (0.16, 0.16, 0.23, 0.38, 0.28, 0.47),
        "GPSM": (0.26, 0.22, 0.31, 0.86, 0.51, 0.90),
        "TGPSM": (0.25, 0.23, 0.31, 0.53, 0.37, 0.60),
        "GMW": (0.17, 0.18, 0.27, 0.29, 0.24, 0.36),
        "GOW": (0.15, 0.15, 0.22, 0.28, 0.23, 0.35),
    },
    "coverage": {
        "DIF": (0.64, 0.36, 0.92, 0.65, 0.23, 0.90),
        "IPW": (0.92, 0.95, 0.95, 0.79, 0.88, 0.91),
        "TIPW": (0.94, 0.94, 0.94, 0.93, 0.90, 0.91),
        "GPSM": (0.99, 0.97, 0.97, 0.88, 0.91, 0.91),
        "TGPSM": (0.98, 0.96, 0.98, 0.95, 0.92, 0.95),
        "GMW": (0.95, 0.96, 0.94, 0.95, 0.95, 0.95),
        "GOW": (0.94, 0.96, 0.95, 0.95, 0.94, 0.94),
    },
}


def published(
    table: Literal["ess", "disparities", "rank_and_replace", "simulation"],
) -> pd.DataFrame:
    """Give one of the tables of Li and Li (2019), as published.

    Parameters
    ----------
    table : {"ess", "disparities", "rank_and_replace", "simulation"}
        The first three are of the real 2009 MEPS sample, and the last of the three-group design.

    Returns
    -------
    DataFrame
        For "ess", effective sample sizes by method and group. For "disparities" and
        "rank_and_replace", differences in dollars by method and contrast. For "simulation", the
        bias, RMSE and coverage by overlap, method and contrast.

    Examples
    --------
    >>> import gowkit as gk
    >>> print(gk.datasets.published("ess").loc["GOW", "Asian"])
    1166
    """
    check_choice("table", table, ("ess", "disparities", "rank_and_replace", "simulation"))
    if table == "ess":
        return pd.read_csv(io.StringIO(_ESS), index_col="method").rename_axis(columns="group")
    rows: dict[tuple[str, ...], list[float]]
    if table == "simulation":
        metrics = _SIMULATION.values()
        rows = {
            (overlap, method, contrast): [metric[method][3 * i + j] for metric in metrics]
            for i, overlap in enumerate(["adequate", "poor"])
            for method in _SIMULATION["rmse"]
            for j, contrast in enumerate(["A - B", "A - C", "B - C"])
        }
        return _frame(rows, ["overlap", "method", "contrast"], list(_SIMULATION))
    estimates = _DISPARITIES if table == "disparities" else _RANK_AND_REPLACE
    rows = {
        (method, contrast): [int(number) for number in cells.split("|")[k].split()]
        for k, method in enumerate(["IPW", "TIPW", "GMW", "GOW"])
        for contrast, cells in estimates.items()
    }
    return _frame(rows, ["method", "contrast"], ["estimate", "conf_low", "conf_high"])


def _frame(
    rows: dict[tuple[str, ...], list[float]], keys: list[str], columns: list[str]
) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(rows), names=keys)
    return pd.DataFrame(list(rows.values()), index, columns)
