"""The steps of an analysis, which put labels, rows, checks and messages around `_core`.

    input_table.py ──FitStep──▶ study.py ──WeightStep──▶ weighting.py ──an estimator──▶ estimate.py

Start at `plan.py`, which defines a step. `inference.py` runs an estimator and finds its variance.
"""
