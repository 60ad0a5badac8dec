"""Programs and saved lessons that were written against a released version keep working."""

import json

import numpy as np
import pytest
from released import record

import gowkit as gk

RELEASED = json.loads(record.RECORD.read_text())
pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def test_names_arguments_and_defaults_are_kept():
    current = record.signatures()
    assert RELEASED["signatures"].keys() - current.keys() == set()
    for name, parameters in RELEASED["signatures"].items():
        if parameters is None:
            continue
        added = [parameter for parameter in current[name] if parameter not in parameters]
        assert [p for p in current[name] if p not in added] == parameters, name
        # A new argument must be an option that an old call can neither miss nor hit by position.
        assert all(kind == "KEYWORD_ONLY" and default for _, kind, default in added), name


def test_flags_are_kept():
    assert set(RELEASED["flags"]) <= set(record.flags())


def test_tables_keep_their_labels_and_seeded_numbers():
    current = record.tables()
    for name, table in RELEASED["tables"].items():
        assert current[name]["index"] == table["index"], name
        assert current[name]["columns"] == table["columns"], name
        # Replicates are promised to a thousandth of a standard error, and the rest far closer.
        slack = 1e-3 if name in ("bootstrap", "replicates") else 1e-7
        for column, numbers in table["numbers"].items():
            np.testing.assert_allclose(
                current[name]["numbers"][column], numbers, 1e-6, slack, err_msg=name
            )


@pytest.mark.parametrize("exercise", RELEASED["exercises"])
def test_exercise_numbers_keep_their_meaning(exercise):
    answers = RELEASED["exercises"][exercise]
    assert gk.exercises.check(exercise, answers["right"]).correct
    assert not any(gk.exercises.check(exercise, wrong).correct for wrong in answers["wrong"])
