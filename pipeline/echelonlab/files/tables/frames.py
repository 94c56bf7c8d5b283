"""A DataFrame as a sheet's rows. Its column labels are row 1."""

import datetime
from collections.abc import Iterator
from numbers import Real
from typing import Any

import pandas as pd

from echelonlab.errors import InputError
from echelonlab.files.tables.cells import RawRow


def rows_of(frame: pd.DataFrame) -> Iterator[RawRow]:
    if frame.columns.nlevels > 1:
        raise InputError("has several levels of column labels; give it one")
    # Unnamed whole numbers are the positions that a filter or a sort leaves behind.
    if any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        levels = frame.index.nlevels
    else:
        levels = 0
    yield 1, list(map(_value, [*frame.index.names[:levels], *frame.columns]))
    for number, (index, *values) in enumerate(frame.itertuples(name=None), start=2):
        labels = index if levels > 1 else [index][:levels]
        yield number, list(map(_value, [*labels, *values]))


def _value(value: Any) -> str | float:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)
