"""The user's sampling design (survey weights, clusters and strata), and checks on it."""
