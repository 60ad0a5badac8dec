"""The points behind the scenarios' true values."""

import numpy as np
from scipy.stats.qmc import Sobol

from gowkit.simulation._sobol_points import sobol_points


def test_the_points_are_scipys():
    np.testing.assert_array_equal(sobol_points(), Sobol(6, seed=0).random_base2(17))
