"""Survival analysis: weighted curves, and the risks, rates and hazard ratios that follow."""
