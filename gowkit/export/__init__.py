"""Leave with something to publish: a report, the weights, the tables and the figures."""

from gowkit.export.files import save_figure
from gowkit.export.reports import report
from gowkit.export.tables import save_tables, save_weights

__all__ = ["report", "save_figure", "save_tables", "save_weights"]
