"""The ways in which estimation can fail. `_analysis/failure_messages.py` words them for users."""

from gowkit._base.arrays import Ints


class EstimationFailure(Exception):
    """A step that has no answer in this sample. `groups` are the groups concerned, if any."""

    def __init__(self, *groups: int) -> None:
        super().__init__(*groups)
        self.groups = groups


class NoConvergence(EstimationFailure):
    """Newton's method found no maximum of the logit's likelihood."""


class CompleteSeparation(EstimationFailure):
    """The covariates predict perfectly which of two groups a unit is in."""

    rows: tuple[Ints, ...] = ()  # the positions of each group's members in the study


class EmptyTarget(EstimationFailure):
    """The tilting function h is zero for every unit."""


class GroupTrimmedAway(EstimationFailure):
    """Trimming removes every member of some groups."""


class GroupWithoutWeight(EstimationFailure):
    """Every member of some groups has a weight of zero."""


class InfiniteWeight(EstimationFailure):
    """A propensity score is so small that h / e overflows."""
