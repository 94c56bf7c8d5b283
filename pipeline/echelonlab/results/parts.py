"""Reading and writing the Parquet parts of a result folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from echelonlab.errors import InputError
from echelonlab.results.schema import COLUMNS, FORMAT_KEY, FORMAT_VERSION, Row
from echelonlab.saving import write_atomically

RESULTS = "results"
REFERENCES = "references"
SET_ASIDE = "set-aside"

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
SCHEMA = pa.schema(
    [(name, _TYPES[kind]) for name, kind in COLUMNS.items()], metadata={FORMAT_KEY: str(FORMAT_VERSION)}
)


def part_paths(directory: Path) -> list[Path]:
    return sorted(directory.glob("part-*.parquet"))


def to_table(rows: Iterable[Row]) -> pa.Table:
    return pa.Table.from_pylist(list(rows), schema=SCHEMA)


def read_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    try:
        # One open handle for footer and data: a running sweep may replace the file meanwhile.
        with pq.ParquetFile(path) as part:
            version = (part.schema_arrow.metadata or {}).get(FORMAT_KEY, b"none").decode()
            if version != str(FORMAT_VERSION):
                raise InputError(
                    f"{path}: result format {version}, but this echelonlab reads format {FORMAT_VERSION}"
                )
            table = part.read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: not a readable Parquet file ({error}); move it away and its runs are solved again"
        ) from error
    wanted = list(columns or SCHEMA.names)
    for name in set(wanted) - set(table.column_names):  # a column that is newer than the file
        table = table.append_column(SCHEMA.field(name), pa.nulls(table.num_rows, SCHEMA.field(name).type))
    return table.select(wanted)


def read_parts(directory: Path, columns: Sequence[str] | None = None) -> pa.Table:
    tables = [read_part(path, columns) for path in part_paths(directory)]
    return pa.concat_tables(tables) if tables else SCHEMA.empty_table().select(columns or SCHEMA.names)


def write_part(path: Path, table: pa.Table) -> None:
    content = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata(SCHEMA.metadata), content, compression="zstd")
    write_atomically(path, content.getvalue().to_pybytes())
