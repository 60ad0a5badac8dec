"""Inverse probability of censoring weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gowkit._extensions.survival.censoring import CensoringWeights

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


@pytest.mark.parametrize("spread", [0.1, 3, 9])
def test_the_power_series_equals_the_direct_sum_over_the_risk_set(spread):
    rng = np.random.default_rng(0)
    relative_hazard = np.exp(spread * rng.normal(size=300))
    baseline = rng.exponential(size=300) / relative_hazard
    order, shares = np.argsort(baseline), rng.random(300)
    baseline, relative_hazard = baseline[order], relative_hazard[order]
    expected = [
        shares[k + 1 :] @ np.exp(baseline[k] * relative_hazard[k + 1 :]) for k in range(300)
    ]
    assert_allclose(
        CensoringWeights(baseline, relative_hazard).still_at_risk(shares, np.arange(300)),
        expected,
        rtol=1e-11,
    )
