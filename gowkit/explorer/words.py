"""The explorer's digits and sentences."""

from collections.abc import Callable

import numpy as np

from gowkit._arrays import Floats
from gowkit._display import decimals_for
from gowkit.explorer.picker import usual
from gowkit.explorer.state import Results
from gowkit.plots.intervals import ENDS, no_difference
from gowkit.plots.style import shorten_all
from gowkit.tilting._rule import rule_of


def signed(text: str) -> str:
    """With a true minus sign."""
    return text.replace("-", "−")


def formatter(values: Floats) -> Callable[[float], str]:
    """Writes numbers with the decimals that suit the largest of these."""
    decimals = decimals_for(np.max(np.abs(values), initial=0, where=np.isfinite(values)))
    return lambda value: signed(f"{value:z,.{decimals}f}".replace("inf", "∞"))


def heading(results: Results) -> dict[str, str]:
    """The tilting's name, its formula, and whom it targets."""
    tilting = usual(results.settings.tilting)
    whom = tilting.population if results.weighting is None else results.weighting.population
    name = tilting.name if rule_of(tilting).q is None else signed(tilting.name)
    target = (
        whom if rule_of(tilting).crude else f"Target: {whom[0].lower()}{whom[1:].replace(':', ',')}"
    )
    return {"name": name, "formula": tilting.formula, "target": target}


def sentence(results: Results) -> str:
    """The first contrast in plain words; or the design, while there is no estimate."""
    if results.weighting is None:
        return ""
    weighted, scale = results.weighted, results.settings.scale
    rule = weighted.arrays.rule
    if results.contrasts is None:
        rows, ess = weighted.sizes[["rows", "ess"]].sum()
        aim = "With no weighting," if rule.crude else f"This design estimates the {rule.estimand}:"
        size = f"{aim} {rows:,.0f} rows count as {ess:,.0f}"
        asd = weighted.balance["max_asd"].dropna()
        if asd.empty:
            return f"{size}."
        return f"{size}, and the model's largest ASD is {asd.max():.2f} ({asd.idxmax()})."

    values = results.contrasts[["estimate", *ENDS]].to_numpy()
    (middle, low, high), digits = values[0], formatter(values)
    first, second = shorten_all(weighted.fitted.sample.groups, 44)[:2]
    outcome = results.settings.outcome
    found = {
        "difference": f"the mean of {outcome} in {first} is {digits(abs(middle))} "
        f"{'lower' if middle < 0 else 'higher'} than in {second}",
        "ratio": f"the mean of {outcome} in {first} is {digits(middle)} times that in {second}",
        "odds_ratio": f"the odds of {outcome} in {first} are {digits(middle)} times those "
        f"in {second}",
    }[scale]
    interval = f"95% interval {digits(low)} to {digits(high)}"
    if low <= no_difference(scale) <= high:
        interval = f"95% interval {digits(low)} to {digits(high)}, so it could go either way"
    if rule.crude:
        return f"With no weighting, {found} ({interval}). This may be confounded."
    return f"In this population (the {rule.estimand}), {found} ({interval})."
