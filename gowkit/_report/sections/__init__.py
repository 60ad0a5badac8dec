"""What each kind of result adds to a report. Importing a module registers its Section."""

from gowkit._report.sections import estimate, result_sets, sensitivity, survival, weighting  # noqa: F401
