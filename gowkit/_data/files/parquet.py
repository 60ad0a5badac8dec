"""Read Parquet files, with pyarrow."""

import json

import pandas as pd

from gowkit._data.files.file_bytes import library_errors
from gowkit._data.files.read_request import Request
from gowkit._data.formula.columns import VALUE_CODES


def read(content: bytes, request: Request) -> pd.DataFrame:
    """Read the table, and any variable labels and value codes that pandas saved with it."""
    from pyarrow import BufferReader, parquet

    with library_errors():
        file = parquet.ParquetFile(BufferReader(content))
        metadata = file.metadata
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        names = file.schema_arrow.names
        wanted = None if request.columns is None else request.choose_columns(names)
        share = len(wanted or names) / max(len(names), 1)
        request.check_size(share * sum(group.total_byte_size for group in groups))
        request.check_cells(int(share * metadata.num_rows * metadata.num_columns))
        # As Python objects, dates would stop at the year 9999.
        table = file.read(wanted, use_pandas_metadata=True).to_pandas(date_as_object=False)
        # pandas keeps a table's attrs here, and only recent versions of pyarrow restore them.
        saved = json.loads((metadata.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    table.attrs = {}
    request.variable_labels = dict(saved.get("variable_labels", {}))
    request.label_codes = dict(saved.get(VALUE_CODES, {}))
    return table
