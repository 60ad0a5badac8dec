"""From results to the parts of a manuscript: its sentences, its tables and its figures."""
