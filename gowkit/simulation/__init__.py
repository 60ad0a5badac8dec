"""The paper's simulation: data with known true values, and a comparison of seven methods.

results = gk.simulation.run(gk.simulation.scenario(3, "poor"), replicates=200, seed=1)
"""

from gowkit.simulation._monte_carlo import METHODS, estimates, run, summarise
from gowkit.simulation._scenarios import Scenario, riverside, scenario

__all__ = ["METHODS", "Scenario", "estimates", "riverside", "run", "scenario", "summarise"]


def __dir__() -> list[str]:
    return __all__
