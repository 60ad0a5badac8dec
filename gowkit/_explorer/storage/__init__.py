"""Saving: the analysis as JSON, autosave, the Export tab, and the explorer as a web page."""
