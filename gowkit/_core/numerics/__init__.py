"""Numerical methods for fitting models. A reader who wants the statistics can skip these."""
