"""Eligibility criteria. An ineligible row enters no fit, but its cluster stays in the design."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gowkit._analysis.plan import Input
from gowkit._analysis.rows import Exclusion, Rows
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit.tilting._subgroups import Condition

Rules = dict[str, str | Input]


def as_rules(given: object) -> Rules | None:
    """Check the argument `eligible=`, and copy it into a form that a plan can store."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise GowkitError(
            'eligible= takes a label for each condition, as in {"Adults": "age >= 18"}.'
        )
    rules: Rules = {}
    for label, test in given.items():
        if not (isinstance(test, str | pd.Series) or callable(test)):
            raise GowkitError(
                f"In eligible=, {label!r} must be a condition such as 'age >= 18', a Series of "
                f"True and False, or a function of the data, and is a {type(test).__name__}."
            )
        copied = test.copy() if isinstance(test, pd.Series) else test
        description = f"your condition for {str(label)!r}"
        stored = Input("condition", description, copied)
        rules[str(label)] = test if isinstance(test, str) else stored
    return rules or None


def conditions_of(rules: Rules | None) -> dict[str, Condition]:
    return {
        label: Condition(test if isinstance(test, str) else test.value)
        for label, test in (rules or {}).items()
    }


def eligible_rows(rows: Rows, rules: Rules | None) -> tuple[Rows, list[Diagnostic]]:
    """Apply the rules in order, each to the rows that met the earlier rules."""
    diagnostics: list[Diagnostic] = []
    for label, condition in conditions_of(rules).items():
        name = f"The eligibility rule {label!r}"
        met, doubts = condition.is_met(name, rows.data, rows.positions, rows.table.data)
        unknown, diagnostics = np.asarray(met.isna()), diagnostics + doubts
        if not met.any():
            reason = doubts[0].finding if doubts else "Check its values: it says who stays in."
            raise GowkitError(
                f"None of the {len(met):,} rows that reach the eligibility rule {label!r} meets "
                f"it. {reason}"
            )
        if unknown.any():
            finding = (
                f"{unknown.sum():,} rows lack a value that the eligibility rule {label!r} needs, "
                "and were excluded."
            )
            diagnostics.append(Diagnostic("eligibility unknown", finding))
        failed = ~met.to_numpy(dtype=bool, na_value=True)
        reasons = {Exclusion("ineligible", label): failed, Exclusion("undecided", label): unknown}
        rows = rows.without(reasons)
    return rows, diagnostics
