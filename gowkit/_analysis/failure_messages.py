"""Turn the core's failures, which hold only numbers, into errors that name the cause and remedy."""

import contextlib
from collections.abc import Iterator

from gowkit._base.arrays import Ints
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels
from gowkit._core import failures

_MESSAGES = {
    failures.NoConvergence: "The score model did not converge. Look for extreme values in the "
    "covariates, or use fewer terms.",
    failures.EmptyTarget: "The target population of {tilting} is empty: every unit had no chance "
    "of being in at least one of the groups. Compare fewer groups at a time, or remove the "
    "covariate that rules groups out, if it is no confounder.",
    failures.GroupTrimmedAway: "{tilting} removes every unit of group {groups}. Lower the "
    "threshold, or use overlap weights, which need none.",
    failures.GroupWithoutWeight: "{tilting} gives no weight to any unit of group {groups}. "
    "Choose a wider target population.",
    failures.InfiniteWeight: "{tilting} gives an infinite weight, because a unit's score for its "
    "own group is almost 0. Use overlap weights or trimming, and check for extreme values.",
}


class SeparationError(GowkitError):
    """Complete separation. `scores/separation_messages.py` adds the covariates that cause it."""

    rows: tuple[Ints, ...] = ()  # the positions of each group's members in the study


@contextlib.contextmanager
def explain_failures(groups: Labels, tilting: str = "") -> Iterator[None]:
    """Raise any failure of the core as a GowkitError. `tilting` is the tilting's name."""
    try:
        yield
    except failures.CompleteSeparation as failure:
        first, second = (groups[j] for j in failure.groups)
        error = SeparationError(f"The groups {first!r} and {second!r} are completely separated")
        error.rows = failure.rows
        raise error from None
    except failures.EstimationFailure as failure:
        labels = format_list(groups[j] for j in failure.groups)
        raise GowkitError(_MESSAGES[type(failure)].format(tilting=tilting, groups=labels)) from None
