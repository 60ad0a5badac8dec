"""Study, Weighting and Estimate, and the one pipeline that runs behind them."""
