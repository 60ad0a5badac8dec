"""Each assignment's questions, rubrics and synthetic data, which differ for each student."""

import functools
import hashlib
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from gowkit._base.arrays import Floats
from gowkit._base.errors import GowkitError
from gowkit._results import Study, Weighting, fit
from gowkit.course._exercises.covariate_choice import MAX_SMD, CovariateChoice, ModelRepair
from gowkit.course._exercises.marking import AnyOf, Exercise, Question
from gowkit.course._exercises.templates import e_value, overlap_weight
from gowkit.simulation import riverside

Answers = Mapping[str, object]
_graded_exercise = functools.partial(Exercise, tolerance=0.005, graded=True)


@dataclass(frozen=True)
class Problem:
    draw: Callable[[np.random.Generator], pd.DataFrame]
    # Later questions use the student's earlier answers, so that one mistake costs only one point.
    questions: Callable[[pd.DataFrame, Answers], dict[str, Question]]
    rubrics: tuple[str, str]  # for the two written parts, each out of 3
    hidden_outcome: str | None = None  # the outcome, if it stays hidden until the design is locked


def normalise_name(student: str) -> str:
    """Normalise a student's name, so that letter case, spacing and Unicode form do not matter."""
    return " ".join(unicodedata.normalize("NFKC", student).casefold().split())


@functools.lru_cache(maxsize=4)
def data_for(name: str, student: str, seed: int) -> pd.DataFrame:
    key = f"{seed}/{name}/{normalise_name(student)}".encode(errors="replace")
    return PROBLEMS[name].draw(np.random.default_rng(list(hashlib.sha256(key).digest())))


def sample_hash(data: pd.DataFrame) -> str:
    """A hash that shows whether the student's NumPy drew the same sample as the lecturer's."""
    return hashlib.sha256(data.to_csv(lineterminator="\n").encode()).hexdigest()[:16]


def _draw_groups(logits: list[Floats], labels: list[str], rng: np.random.Generator) -> np.ndarray:
    """Draw each patient's group from a multinomial logit."""
    noisy = np.array(logits) + rng.gumbel(size=np.shape(logits))
    return np.array(labels)[noisy.argmax(axis=0)]


def _smallest_ess(weighting: Callable[[], Weighting]) -> Exercise:
    return _graded_exercise(
        right=lambda: weighting().ess.min(),
        hint="Take the smallest of the three groups' effective sample sizes.",
        mistakes={
            "That is the total over the groups.": lambda: weighting().ess.sum(),
            "That is the number of patients, before weighting.": (
                lambda: weighting().study.sizes.min()
            ),
        },
    )


def _contrast(
    study: Callable[[], Study], outcome: str, first: str, second: str, *, ratio: bool = False
) -> Exercise:
    def estimate(tilting: str) -> float:
        means = study().weight(tilting).estimate(outcome).means["estimate"]
        return float(means[first] / means[second] if ratio else means[first] - means[second])

    mistakes = {
        "That is the crude comparison.": lambda: estimate("crude"),
        "That is the IPW estimate. Use overlap weights.": lambda: estimate("ipw"),
        "Those are matching weights. Use overlap weights.": lambda: estimate("matching"),
        "Those are entropy weights. Use overlap weights.": lambda: estimate("entropy"),
        "That is the trimmed estimate. Use overlap weights.": lambda: estimate("trimming"),
    }
    if ratio:
        mistakes["That ratio is upside down."] = lambda: 1 / estimate("overlap")
    hint = f"Compare {first} with {second} under overlap weights."
    return _graded_exercise(lambda: estimate("overlap"), hint, mistakes)


def _weights_questions(data: pd.DataFrame, _: Answers) -> dict[str, Question]:
    study = functools.cache(lambda: fit(riverside().formula, data))

    def crude(summary: str) -> float:
        by_group = data.groupby("treatment")["bp_end"].agg(summary)
        return float(by_group["Injection"] - by_group["Diet"])

    first_on_diet = (data["treatment"] == "Diet").idxmax()
    one_weight = overlap_weight(lambda: study().scores.loc[first_on_diet], "Diet", "Pill")
    return {
        "crude_difference": _graded_exercise(
            right=lambda: crude("mean"),
            hint="Subtract the Diet group's mean of bp_end from the Injection group's.",
            mistakes={"That compares the medians. Use the means.": lambda: crude("median")},
        ),
        "one_weight": replace(one_weight, graded=True),
        "smallest_ess": _smallest_ess(lambda: study().weight("ipw")),
        "overlap_difference": _contrast(study, "bp_end", "Injection", "Diet"),
    }


_MAIN_EFFECTS = "dressing ~ age + wound_cm + glucose + smoker"


def wound_repair(data: pd.DataFrame) -> ModelRepair:
    return ModelRepair(lambda: data, "dressing", ["age", "wound_cm", "glucose", "smoker"])


def _draw_wounds(rng: np.random.Generator) -> pd.DataFrame:
    """Draw patients whose dressing depends on one square and one product, both chosen at random."""
    n = 4000
    while True:
        data = pd.DataFrame(
            {
                "age": rng.integers(40, 91, n),
                "wound_cm": rng.uniform(1, 9, n).round(1),
                "glucose": rng.uniform(4, 12, n).round(1),
                "smoker": rng.binomial(1, 0.35, n),
            }
        )
        z = (data - data.mean()) / data.std()
        curved, paired, other = rng.permutation(["age", "wound_cm", "glucose"])
        square, product = z[curved] ** 2 - 1, z[paired] * z["smoker"]
        logits = [-0.7 * square + 0.3 * z[other], 0 * square, 0.5 * product - 0.4 * z[curved]]
        data.insert(0, "dressing", _draw_groups(logits, ["Foam", "Gauze", "Gel"], rng))
        effect = data["dressing"].map({"Foam": -2, "Gauze": 0, "Gel": -4})
        days = 40 + effect + 3 * z.sum(axis=1) + 4 * square + 3 * product + rng.normal(0, 4, n)
        data["healing_days"] = days.round().astype(int)
        # Draw again in the rare case that even the true model leaves this sample unbalanced.
        true_model = f"{_MAIN_EFFECTS} + I({curved}**2) + {paired}:smoker"
        if wound_repair(data).imbalance(true_model).max() < 0.8 * MAX_SMD:
            return data


def _envelope_questions(data: pd.DataFrame, answers: Answers) -> dict[str, Question]:
    repair = wound_repair(data)
    initial = functools.cache(lambda: repair.imbalance(_MAIN_EFFECTS))
    locked = functools.cache(lambda: repair.weighting(answers.get("design")))
    return {
        "worst_asd": _graded_exercise(
            right=lambda: initial().max(),
            hint="Check every centred square and product under the plain model.",
            mistakes={
                "That leaves out the squares and products.": (
                    lambda: initial()[list(repair.covariates)].max()
                )
            },
            tolerance=0.03,  # centring on a rounded mean is fine
        ),
        "design": repair,
        "smallest_ess": _smallest_ess(locked),
        "gel_minus_foam": _contrast(lambda: locked().study, "healing_days", "Gel", "Foam"),
    }


_CONFOUNDERS = ("age", "heart_pump", "lives_alone")
_REHAB = CovariateChoice(
    needed={name: f"{name} is a confounder, and is missing." for name in _CONFOUNDERS},
    harmful={
        "fitness": "fitness is a mediator.",
        "sent_form": "sent_form is a collider.",
        "distance_km": "distance_km is an instrument.",
    },
)


def _draw_rehabilitation(rng: np.random.Generator) -> pd.DataFrame:
    n = 4000
    age, pump = rng.integers(45, 86, n), rng.integers(25, 61, n)
    alone, distance = rng.binomial(1, 0.3, n), rng.integers(1, 41, n)
    frail = (age - 65) / 20 - (pump - 42) / 15
    logits = [-0.7 * frail - (distance - 20) / 15, -0.3 * frail - 0.7 * alone, 0 * frail]
    programme = _draw_groups(logits, ["Centre", "Home", "Leaflet"], rng)
    gain = (programme == "Centre") + 0.6 * (programme == "Home")
    fitness = (400 + 70 * gain - 30 * frail + rng.normal(0, 50, n)).round()
    readmitted = rng.binomial(1, expit(-1 + 0.4 * frail + 0.5 * alone - (fitness - 400) / 90))
    columns = {"programme": programme, "readmitted": readmitted, "age": age, "heart_pump": pump}
    columns |= {"lives_alone": alone, "distance_km": distance, "fitness": fitness.astype(int)}
    return pd.DataFrame(columns | {"sent_form": rng.binomial(1, expit(2 * gain - 2 * readmitted))})


def _study_questions(data: pd.DataFrame, answers: Answers) -> dict[str, Question]:
    try:
        chosen = _REHAB.names_in(answers.get("covariates"))
    except GowkitError:
        chosen = []
    study = functools.cache(lambda: fit("programme ~ " + " + ".join(chosen or _REHAB.needed), data))
    ratio = _contrast(study, "readmitted", "Centre", "Leaflet", ratio=True)
    ratios = [ratio.right]
    if isinstance(submitted := answers.get("risk_ratio"), float) and submitted > 0:
        ratios.append(lambda: submitted)
    return {
        "covariates": _REHAB,
        "smallest_ess": _smallest_ess(lambda: study().weight("overlap")),
        "risk_ratio": ratio,
        "e_value": AnyOf([replace(e_value(value), graded=True) for value in ratios]),
    }


PROBLEMS = {
    "weights": Problem(
        lambda rng: riverside().draw(900, seed=int(rng.integers(2**32))),
        _weights_questions,
        (
            "One point each: names confounding; shows from the data that the Injection group began "
            "with higher pressure; says why that makes the crude difference point the wrong way.",
            "One point each: names the ATO or the overlap population; says that it favours "
            "patients who could have had any of the treatments; describes it with "
            "numbers from Table 1.",
        ),
    ),
    "envelope": Problem(
        _draw_wounds,
        _envelope_questions,
        (
            "One point each: names the terms that were out of balance, with their ASDs; says what "
            "was added, and that everything was checked again; reports the cost in ESS.",
            "One point each: says that seeing estimates would let one choose a pleasing model; "
            "says that balance needs no outcome; says that locking cannot mend unmeasured "
            "confounding.",
        ),
        hidden_outcome="healing_days",
    ),
    "study": Problem(
        _draw_rehabilitation,
        _study_questions,
        (
            "One point each: calls fitness a mediator, and says that adjusting hides part of the "
            "effect; calls sent_form a collider, and says that adjusting makes a false link; calls "
            "distance_km an instrument, and says that adjusting adds noise.",
            "One point each: gives the estimand, the covariates and the score model; gives the "
            "balance and the ESS; gives the ratio with its interval, and the E-value or another "
            "word on unmeasured confounding.",
        ),
    ),
}
