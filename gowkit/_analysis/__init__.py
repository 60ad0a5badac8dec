"""The steps of an analysis, which put labels, rows, checks and messages around `_core`.

    table.py ──FitStep──▶ study.py ──WeightStep──▶ weighting.py ──WeightedMeansStep──▶ estimate.py

Start at `plan.py`, which defines a step. `inference.py` finds every estimate and its variance.
"""
