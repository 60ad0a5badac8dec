"""The NHANES I Epidemiologic Follow-up Study (NHEFS), from the causaldata package."""

import importlib.metadata

import pandas as pd

NHEFS_FORMULA = (
    "exercise ~ sex + race + age + education + smokeintensity + smokeyrs + active + wt71"
)
COLUMNS = {
    "seqn": ("id", "The participant's number"),
    "exercise": ("group", "Recreational exercise in 1971: much, moderate, or little or none"),
    "wt82_71": ("outcome", "Weight change from 1971 to 1982, in kilograms"),
    "death": ("outcome", "1 if the participant had died by 1992"),
    "sex": ("covariate", "Male or female"),
    "race": ("covariate", "White, or Black or other, as the study recorded it"),
    "age": ("covariate", "Age in 1971, in years"),
    "education": ("covariate", "Education completed by 1971"),
    "smokeintensity": ("covariate", "Cigarettes a day in 1971"),
    "smokeyrs": ("covariate", "Years of smoking by 1971"),
    "active": ("covariate", "Activity on a usual day in 1971"),
    "wt71": ("covariate", "Weight in 1971, in kilograms"),
    "ht": ("covariate", "Height in 1971, in centimetres"),
    "qsmk": ("later", "1 if the participant quit smoking between 1971 and 1982"),
}
_LABELS = {
    "exercise": {0: "much", 1: "moderate", 2: "little or none"},
    "active": {0: "very active", 1: "moderately active", 2: "inactive"},
    "sex": {0: "male", 1: "female"},
    "race": {0: "White", 1: "Black or other"},
    "education": {
        1: "8th grade or less",
        2: "some high school",
        3: "high school",
        4: "some college",
        5: "college or more",
    },
}


def nhefs() -> pd.DataFrame:
    """Load 1,566 US smokers, examined in 1971 and weighed again in 1982. These are real data.

    The National Center for Health Statistics ran the study. This is the extract of Hernán and
    Robins (2020), Causal Inference: What If, with words in place of its numeric codes.

    Returns
    -------
    DataFrame
        A row for each person. `dictionary("nhefs")` describes the columns.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.fit(gk.datasets.NHEFS_FORMULA, gk.datasets.nhefs()).groups
    ['much', 'moderate', 'little or none']
    """
    # Importing causaldata would load statsmodels, so read its file directly.
    package = importlib.metadata.distribution("causaldata")
    path = package.locate_file("causaldata/nhefs_complete/nhefs_complete.dta")
    data = pd.read_stata(str(path), columns=list(COLUMNS)).reset_index(drop=True)
    for name, labels in _LABELS.items():
        words = data[name].astype(int).map(labels)
        data[name] = pd.Categorical(words, categories=list(labels.values()))
    whole = ["seqn", "death", "age", "smokeintensity", "smokeyrs", "qsmk"]
    return data.astype(dict.fromkeys(whole, int) | dict.fromkeys(["wt82_71", "wt71", "ht"], float))
