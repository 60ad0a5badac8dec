"""The replacement step of rank-and-replace."""

import numpy as np

from gowkit._arrays import Floats, Ints, tie_blocks


def replace_by_rank(index: Floats, group: Ints, weights: Floats, survey: Floats) -> Floats:
    """Give each unit the value that holds, before weighting, the rank it holds after weighting.

    Ranks are mid-ranks within the group, and the value is the inverse of the group's empirical
    distribution function, so tied units stay tied and row order changes nothing.
    """
    replaced = np.empty_like(index)
    for j in range(group.max() + 1):
        members = np.flatnonzero(group == j)
        values, block = tie_blocks(index[members])
        after = np.bincount(block, weights[members])
        mid_ranks = (np.cumsum(after) - after / 2) / after.sum()
        before = np.cumsum(np.bincount(block, survey[members]))
        # The nudge keeps a rank that lands exactly on a step from depending on rounding.
        replaced[members] = values[np.searchsorted(before / before[-1], mid_ranks - 1e-12)][block]
    return replaced
