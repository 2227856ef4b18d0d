"""Showing a titled table, in a terminal and in a notebook."""

from __future__ import annotations

import html
import shutil

import pandas as pd

_MOST_ROWS = 24


def _number(value: float) -> str:
    if 1e4 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.3f}" if value == 0 or 5e-4 <= abs(value) < 1e4 else f"{value:.0e}"


def as_text(title: str, table: pd.DataFrame, most_rows: int | None = _MOST_ROWS) -> str:
    """A title over a table, cut to the width of the terminal."""
    width = max(shutil.get_terminal_size((100, 24)).columns, 60)
    for columns in range(min(table.shape[1], 20), 0, -1):
        text = table.to_string(float_format=_number, max_rows=most_rows, max_cols=columns)
        lines = [line.rstrip() for line in text.splitlines()]
        if max(map(len, lines)) <= width:
            break
    return "\n".join([title, *lines])


def as_html(title: str, table: pd.DataFrame) -> str:
    """A title over a table. Labels are escaped."""
    body = table.to_html(float_format=_number, max_rows=_MOST_ROWS, max_cols=16, escape=True)
    heading = html.escape(title).replace("\n", "<br>")
    return f"<div><p>{heading}</p>{body}</div>"
