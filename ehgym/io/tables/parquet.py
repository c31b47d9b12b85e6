"""Reads a Parquet file as a table."""

import io

from ehgym.errors import InputError, MissingExtraError
from ehgym.io.tables.delimited import refuse_too_many
from ehgym.io.tables.frames import frame_table
from ehgym.io.tables.table import Table
from ehgym.io.tables.text import refuse_too_large


def parquet_table(raw: bytes, name: str) -> Table:
    """The limits are checked on the file's metadata, before anything is unpacked."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise MissingExtraError(f"{name} is a Parquet file, which", "parquet") from None
    try:
        about = parquet.read_metadata(io.BytesIO(raw))
        refuse_too_many(name, about.num_rows, about.num_rows * about.num_columns, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        refuse_too_many(name, 0, sum(chunk.num_values for chunk in chunks))
        refuse_too_large(name, sum(chunk.total_uncompressed_size for chunk in chunks))
        fixed = [chunk for chunk in chunks if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY"]
        widths = {column.path: column.length for column in about.schema}
        refuse_too_large(name, sum(c.num_values * widths[c.path_in_schema] for c in fixed))
        # Left in their dictionary, long texts that repeat take no room.
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        flat = [field.name for field in about.schema.to_arrow_schema() if not field.type.num_fields]
        file = parquet.ParquetFile(io.BytesIO(raw), read_dictionary=list(texts.intersection(flat)))
        frame = file.read(flat).to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{name} is a damaged Parquet file. Copy or write it again.") from None
    return frame_table(frame, name)
