"""From the bytes of a CSV file, however it was saved, to columns of text."""

import codecs
import csv
import io
import re
import unicodedata
from typing import NamedTuple

from jaxswarm.analysis.statistics.cells import ESSENTIAL
from jaxswarm.study.store.csv_text import unprotect

# UTF-32's marks come first, because one of them begins with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 200
_PADDING = " \t\r\n\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"

# Each column, then the names that stand in for it when it is absent.
_COLUMNS = {
    "algorithm": ("algo", "method", "optimizer", "optimiser"),
    "function": ("problem", "benchmark"),
    "best": ("best_fitness", "best_value", "fitness"),
    "dim": ("dimension", "dimensions"),
    "trial": ("run",),
    "evaluations": ("evals", "nfev"),
    **dict.fromkeys(("setting", "shift", "rotate", "optimum", "maximize", "violation"), ()),
    **dict.fromkeys(("status", "iterations", "provenance"), ()),
}


class Sheet(NamedTuple):
    """Trimmed cells by column, each row's line number, and the delimiter between cells."""

    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str


def _is_chinese(data: bytes) -> bool:
    """Whether all that is not ASCII is common GBK, with two Chinese characters in a row."""
    try:
        return re.search("[\u4e00-\u9fff]{2}", data.decode("gb2312")) is not None
    except UnicodeDecodeError:
        return False


def _detect_encoding(data: bytes) -> str:
    start = data[:4096]
    if start.count(0) > len(start) / 8:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if _is_chinese(data):
            return "gbk"
    return "utf-8"


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text and its encoding. A byte-order mark overrides `encoding`."""
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook or an archive; save the sheet as CSV UTF-8")
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, None) or encoding or _detect_encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff"), encoding
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try utf-8, gbk or cp1252") from None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        line = len(re.findall("\r\n?|\n", before)) + 1
        raise ValueError(
            f"line {line}: the bytes {data[error.start : error.end + 3]!r} are not {encoding}; "
            "save the file as CSV UTF-8, or name its encoding, such as cp1252, gbk or shift_jis"
        ) from None


def _column_names(header: list[str]) -> list[str]:
    """The header with the known columns under their own names; the others stay as they are."""
    names = [unprotect(cell.strip(_PADDING)) for cell in header]
    folded = [
        re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("#_")
        for name in names
    ]
    for column, stand_ins in _COLUMNS.items():
        spelling = next((name for name in (column, *stand_ins) if name in folded), None)
        names = [column if f == spelling else name for name, f in zip(names, folded, strict=True)]
    return names


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's index, the delimiter, and the columns' names."""
    delimiters = _DELIMITERS
    closest: tuple[int, int, list[str]] = (-1, 0, [])
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        if declared := re.match(r'"?sep=(.)', line, re.IGNORECASE):
            delimiters = declared[1] + _DELIMITERS
            continue
        for delimiter in delimiters if line.strip() else "":
            cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True))
            names = _column_names(cells)
            found = sum(name in names for name in ESSENTIAL)
            if found == len(ESSENTIAL):
                return index, delimiter, names
            if found > closest[0]:
                closest = found, index, names
    found, index, names = closest
    if found < 0:
        raise ValueError("the file is empty; it needs a header and a row for each trial")
    missing = ", ".join(name for name in ESSENTIAL if name not in names)
    raise ValueError(
        f"line {index + 1}: the header {lines[index].strip()[:100]!r} lacks {missing}; "
        f"give each trial a row, under columns named {', '.join(ESSENTIAL)}"
    )


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _check_width(cells: list[str], names: list[str], line: int, delimiter: str) -> None:
    """Some programs drop or add empty cells at a row's end; anything else moves values."""
    width = max(index for index, name in enumerate(names) if name) + 1
    lost = [name for name in names[len(cells) :] if name in _COLUMNS]
    if any(cells[width:]) and len(cells) > len(names):
        fix = f"put quotes around any name or number that contains {delimiter!r}"
    elif lost:
        fix = f"add its {lost[0]}, or delete the line"
    else:
        return
    row = delimiter.join(cells)[:100]
    raise ValueError(f"line {line}: {row!r} has {len(cells)} cells for {width} columns; {fix}")


def split(text: str) -> Sheet:
    """Find the header, and skip blank rows, `#` remarks and repeats of the header."""
    lines = io.StringIO(text, newline="").readlines()
    start, delimiter, names = _find_header(lines)
    for name in filter(None, names):
        if names.count(name) > 1:
            raise ValueError(f"line {start + 1}: two columns are named {name!r}; rename one")
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
    best = names.index("best")
    rows, numbers = [], []
    line = start + 2
    try:
        for row in reader:
            spanned = lines[line - 1 : start + 1 + reader.line_num]
            if len(spanned) > 1 and "".join(spanned).count('"') % 2:
                raise csv.Error("a cell runs over several lines")
            cells = [cell.strip(_PADDING) for cell in row]
            if any(cells) and not _is_remark(cells):
                if len(cells) != len(names):
                    _check_width(cells, names, line, delimiter)
                if not (cells[best][:1].isalpha() and _column_names(cells) == names):
                    rows.append(cells + [""] * (len(names) - len(cells)))
                    numbers.append(line)
            line = start + 2 + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; look for a quote that is never closed") from None
    if not rows:
        raise ValueError(f"line {start + 1}: no trials follow the header; add a row for each")
    columns = zip(names, zip(*rows, strict=False), strict=False)
    return Sheet({name: list(cells) for name, cells in columns if name}, numbers, delimiter)
