"""How the rows were drawn: survey weights, clusters and strata, and resamples."""
