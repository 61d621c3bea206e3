"""A pandas table as CSV. This is apart from csv_out.py, so that checking a schedule need not wait for pandas."""

from typing import Any

import pandas as pd

from qcigv_lib.support.csv_out import csv_text


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as columns, if the index has a name."""
    return table.reset_index(drop=table.index.names == [None])


def to_csv(table: pd.DataFrame) -> str:
    """Seven significant digits, which every machine agrees on."""
    table = flat(table)
    rows = ([_cell(value) for value in row] for row in table.itertuples(index=False))
    return csv_text(list(table.columns), rows)


def _cell(value: Any) -> Any:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return value if isinstance(value, int) else str(value)
    rounded = float(f"{value:.7g}")
    return int(rounded) if rounded.is_integer() else rounded
