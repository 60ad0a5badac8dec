"""The sources of scores, one to a file."""
