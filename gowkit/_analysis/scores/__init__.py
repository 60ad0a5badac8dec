"""The sources of propensity scores: a logit, the user's classifier, or the user's own table."""
