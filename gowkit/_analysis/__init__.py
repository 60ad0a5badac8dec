"""The steps of an analysis, and the statistics behind them. Start at `plan.py`.

table ──fit──▶ StudyData ──weight──▶ WeightingData ──infer──▶ EstimateData
"""
