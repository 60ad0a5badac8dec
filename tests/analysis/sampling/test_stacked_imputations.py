"""Stacked imputations are noticed, and discrete data are not mistaken for them."""

import numpy as np
import pandas as pd
import pytest

import gowkit as gk

FORMULA = "z ~ x1 + x2 + x6"


def imputations(n_imputations, share=0.3, rounded=False):
    """Return synthetic imputations of one table, which differ in the imputed cells."""
    data, rng = gk.simulation.scenario().draw(301, seed=1), np.random.default_rng(0)
    missing = {name: rng.random(len(data)) < share for name in ("x1", "x2", "y")}
    tables = [
        data.assign(
            **{name: data[name] + mask * rng.normal(size=301) for name, mask in missing.items()}
        )
        for _ in range(n_imputations)
    ]
    return [table.round() if rounded else table for table in tables]


LAYOUTS = {
    "one after another": lambda tables: pd.concat(tables, ignore_index=True),
    "person by person": lambda tables: pd.concat(tables).sort_index().reset_index(drop=True),
    "shuffled": lambda tables: pd.concat(tables).sample(frac=1, random_state=0, ignore_index=True),
    "with ids": lambda tables: pd.concat(tables, keys=range(len(tables))).reset_index(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("n_imputations", "share"), [(2, 0.1), (5, 0.3), (10, 0), (10, 1)])
def test_stacked_imputations_are_warned_of(layout, n_imputations, share):
    with pytest.warns(gk.GowkitWarning, match=rf"sets of {n_imputations},.*gk\.pool"):
        gk.fit(FORMULA, LAYOUTS[layout](imputations(n_imputations, share)))


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    "ids", [np.arange(301), [f"p{n}" for n in range(301)]], ids=["number", "text"]
)
def test_discrete_imputations_are_found_by_their_ids(ids):
    tables = [table.assign(id=ids) for table in imputations(5, rounded=True)]
    with pytest.warns(gk.GowkitWarning, match="sets of 5,"):
        gk.fit(FORMULA, pd.concat(tables, ignore_index=True))


def test_the_original_table_may_lead_the_stack():
    """Stata, SPSS and optionally mice put the original first. Its incomplete rows are dropped."""
    tables = imputations(5)
    original = tables[0].where(tables[0] == tables[1])
    with pytest.warns(gk.GowkitWarning) as caught:
        gk.fit(FORMULA, pd.concat([original, *tables], ignore_index=True))
    assert any("gk.pool" in str(warning.message) for warning in caught)


def test_naming_the_person_as_the_cluster_is_quiet():
    stacked = pd.concat(imputations(5)).rename_axis("person").reset_index()
    assert not gk.fit(FORMULA, stacked, cluster="person").warnings


@pytest.mark.parametrize("n_rows", [150, 600, 6000])
@pytest.mark.parametrize("levels", [2, 5, 12, 60])
def test_discrete_data_are_quiet(n_rows, levels):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame(rng.integers(levels, size=(n_rows, 3)), columns=["a", "b", "y"])
        assert not gk.fit("z ~ a + b", data.assign(z=np.arange(n_rows) % 3)).warnings


def test_a_trial_randomised_in_blocks_is_quiet():
    """Each site has two people in each arm, which must not be mistaken for two imputations."""
    rng, site = np.random.default_rng(0), np.arange(300) // 6
    data = pd.DataFrame({"z": np.arange(300) % 3, "site": site, "x": rng.normal(size=300)})
    assert not gk.fit("z ~ x", data.assign(y=rng.normal(size=300))).warnings


def test_a_factorial_trial_is_quiet():
    cells = pd.MultiIndex.from_product([range(3), range(4), range(5), range(4)])
    data = cells.to_frame(index=False, name=["z", "a", "b", "repeat"])
    assert not gk.fit("z ~ C(a) + C(b)", data).warnings
