"""CSV in which text stays text: a spreadsheet would run a cell such as `=1+1` as a formula."""

import os
import re
from typing import Any

import pandas as pd

from jaxswarm.core.files import atomic_writer

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]inf|[=+-]")


def _needs_quote(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def protect(cell: Any) -> Any:
    """Put an apostrophe before text that would be a formula. Numbers and lone signs stay."""
    return f"'{cell}" if isinstance(cell, str) and _needs_quote(cell) else cell


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _needs_quote(text[1:]) else text


def _protected(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.rename(columns=protect)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = safe[column].astype(object).map(protect)
    return safe


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8, without the index, with floats that read back exactly."""
    return _protected(frame).to_csv(index=False, lineterminator="\n").encode()


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `csv_bytes` atomically, without holding them all in memory."""
    with atomic_writer(path) as file:
        _protected(frame).to_csv(file, index=False, lineterminator="\n", encoding="utf-8")
