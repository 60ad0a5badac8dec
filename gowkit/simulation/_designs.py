"""The numbers behind each synthetic design: its covariates, its treatments and its outcomes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gowkit._base.arrays import Floats

# The paper prints (2, 1, 1) as the means of x1 to x3. Its results need them to be the variances.
_COVARIANCE_ROOT = np.linalg.cholesky(np.array([[2, 1, -1], [1, 1, -0.5], [-1, -0.5, 1]]))


def _paper_covariates(uniform: Floats) -> Floats:
    """Return three correlated normal covariates, a uniform, a chi-squared and a binary one."""
    normal = ndtri(uniform[:, :3]) @ _COVARIANCE_ROOT.T
    chi_squared = ndtri((1 + uniform[:, 4]) / 2) ** 2
    return np.column_stack([normal, 6 * uniform[:, 3] - 3, chi_squared, uniform[:, 5] < 0.5])


def _riverside_covariates(uniform: Floats) -> Floats:
    """Return age, a skewed blood pressure that rises with age and BMI, BMI, and diabetes."""
    older, heavier = 2 * uniform[:, 0] - 1, ndtri(0.005 + 0.99 * uniform[:, 1])
    severity = 0.4 * older + 0.25 * heavier + 0.93 * ndtri(0.005 + 0.99 * uniform[:, 2])
    age, bmi = np.round(58 + 22 * older), np.round(29 + 4 * heavier, 1)
    pressure = np.round(130 + 26 * np.exp(0.42 * severity))
    diabetes = uniform[:, 3] < 0.25 + 0.05 * older + 0.05 * heavier
    return np.column_stack([age, pressure, bmi, diabetes])


@dataclass(frozen=True)
class SimulationDesign:
    """A multinomial logit picks the group, and each group's outcome is linear in the covariates."""

    title: str
    n: int
    shares: dict[str, float]  # by group
    kappas: list[float]  # the logit's slopes at strength 1 are kappas × directions
    directions: list[list[float]]
    outcome_coefficients: list[list[float]]  # by group, with the intercept first
    noise_sd: float = 1
    axis_margin: float = 1.6  # how far beyond the true contrasts an axis should run
    group_column: str = "z"
    outcome_column: str = "y"
    covariates: tuple[str, ...] = ("x1", "x2", "x3", "x4", "x5", "x6")
    from_uniforms: Callable[[Floats], Floats] = _paper_covariates  # takes six for each unit
    integer_columns: tuple[str, ...] = ()


DESIGNS: dict[int | str, SimulationDesign] = {
    3: SimulationDesign(
        title="Simulated, 3 groups",
        n=1500,
        shares={"A": 0.3, "B": 0.4, "C": 0.3},
        kappas=[0, 0.2, 0.1],
        directions=[[0, 0, 0, 0, 0, 0], [1, 1, 1, -1, -1, 1], [1, 1, 1, 1, 1, 1]],
        outcome_coefficients=[
            [-1.5, 1, 1, 1, 1, 1, 1],
            [-4, 2, 3, 1, 2, 2, 2],
            [3, 3, 1, 2, -1, -1, -1],
        ],
    ),
    6: SimulationDesign(
        title="Simulated, 6 groups",
        n=6000,
        shares=dict.fromkeys("ABCDEF", 1 / 6),
        kappas=[0, 0.10, 0.15, 0.20, 0.25, 0.30],
        directions=[
            [0, 0, 0, 0, 0, 0],
            [1, 1, 2, 1, 1, 1],
            [1, 1, 1, 1, 1, -5],
            [1, 1, 1, 1, 1, 5],
            [1, 1, 1, -2, 1, 1],
            [1, 1, 1, -2, -1, 1],
        ],
        outcome_coefficients=[
            [-1.5, 1, 1, 1, 1, 1, 1],
            [-4, 2, 3, 1, 2, 2, 2],
            [4, 3, 1, 2, -1, -1, -4],
            [1, 4, 1, 2, -1, -1, -3],
            [3.5, 5, 1, 2, -1, -1, -2],
            [3.5, 6, 1, 2, -1, -1, -1],
        ],
    ),
    "riverside": SimulationDesign(
        title="Riverside clinic (synthetic)",
        n=1500,
        shares={"Diet": 0.35, "Injection": 0.3, "Pill": 0.35},
        kappas=[0, 0.25, 0.25],
        directions=[[0, 0, 0, 0], [-0.02, 0.19, 0.12, 0.7], [0.07, 0.1, -0.07, 0.3]],
        outcome_coefficients=[
            [-26, 0.15, 1.0, 0.3, 3],
            [22, 0.15, 0.65, 0.3, 3],
            [-5, 0.15, 0.85, 0.3, 3],
        ],
        noise_sd=6,
        axis_margin=5.5,
        group_column="treatment",
        outcome_column="bp_end",
        covariates=("age", "bp_start", "bmi", "diabetes"),
        from_uniforms=_riverside_covariates,
        integer_columns=("age", "bp_start", "diabetes", "bp_end"),
    ),
}
