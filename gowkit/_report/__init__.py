"""Write results to files for publication: a report, the weights, tables and figures."""

from gowkit._report.file_writing import save_figure
from gowkit._report.report_export import report
from gowkit._report.table_export import save_tables, save_weights

__all__ = ["report", "save_figure", "save_tables", "save_weights"]
