"""The figures that describe one result, drawn without pyplot so that no notebook shows them."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from gowkit import plots
from gowkit._options import Scale
from gowkit.estimate import Estimate, RankAndReplace
from gowkit.plots.balance import Metric
from gowkit.plots.chart import detached
from gowkit.sensitivity import Sensitivity
from gowkit.survival import Survival
from gowkit.weighting import Weighting


def figures_of(
    weighting: Weighting | None,
    estimate: Estimate | None,
    scale: Scale,
    corners: Sequence[Hashable] | None = None,
    metric: Metric = "asd",
    others: Sequence[object] = (),
) -> dict[str, Figure]:
    """Each figure, by the name that its file gets."""
    makers: dict[str, Callable[[], Any]] = {}
    if weighting is not None:
        makers = {
            "target": lambda: plots.ternary(weighting, corners=corners),
            "scores": lambda: plots.score_densities(weighting.study),
            "balance": lambda: plots.love(weighting, metric=metric),
            "ess": lambda: plots.ess_bars(weighting),
            "weights": lambda: plots.weight_distributions(weighting),
        }
    if estimate is not None:
        makers["estimates"] = lambda: plots.forest(estimate, scale=scale)
    if isinstance(estimate, RankAndReplace):
        makers["ses"] = lambda: plots.ses_index(estimate)
    for other in others:
        if isinstance(other, Survival):
            makers["survival"] = partial(plots.survival, other)
        elif isinstance(other, Sensitivity):
            makers["sensitivity"] = partial(plots.sensitivity, other)
    return {name: detached(make) for name, make in makers.items()}
