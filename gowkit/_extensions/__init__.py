"""Methods that go beyond the paper's weighted means. Each is a step, as in `_analysis`."""
