"""Write results to files for publication: a report, the weights, tables and figures."""

from gowkit._report.exports import save_tables, save_weights
from gowkit._report.files import save_figure
from gowkit._report.manuscript import report

__all__ = ["report", "save_figure", "save_tables", "save_weights"]
