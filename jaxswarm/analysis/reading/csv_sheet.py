"""From the text of a CSV file to its columns, wherever its header is and whatever divides them."""

import csv
import io
import itertools
import re
import unicodedata

from jaxswarm.analysis.reading.layouts import Sheet, header_fit
from jaxswarm.analysis.statistics.columns import ESSENTIAL, KNOWN, folded, is_statistic
from jaxswarm.analysis.statistics.pooling import NotTrialsError, summary_error
from jaxswarm.study.store.csv_text import unprotect

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 200
_PADDING = " \t\r\n\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"
_BLANK = _PADDING + _DELIMITERS + '"'

# Each column, then the names that stand in for it when it is absent.
_STAND_INS = {
    "algorithm": ("algo", "alg", "method", "optimizer", "optimiser", "solver", "算法"),
    "function": ("problem", "benchmark", "func", "test_function", "函数"),
    "best": ("best_fitness", "best_value", "fitness", "best_cost", "最优值"),
    "dim": ("dimension", "dimensions", "dims", "d", "ndim", "n_dim", "n_var", "维度", "维数"),
    "trial": ("run",),
    "evaluations": ("evals", "nfev", "nfe", "fes"),
}


def _column_names(header: list[str]) -> list[str]:
    """The header with the known columns under their own names; the others stay as they are."""
    names = [unprotect(cell.strip(_PADDING)) for cell in header]
    spellings = list(map(folded, names))
    for column in KNOWN:
        known = (column, *_STAND_INS.get(column, ()))
        spelling = next((name for name in known if name in spellings), None)
        names = [
            column if f == spelling else name for name, f in zip(names, spellings, strict=True)
        ]
    return names


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip(_PADDING) for cell in cells]


def _find_header(lines: list[str], borrows: bool) -> tuple[int, str, list[str]]:
    """The header's index, the delimiter, and the columns' names."""
    delimiters, candidates = _DELIMITERS, []
    top = [(at, line) for at, line in enumerate(lines[:_LINES_ABOVE_HEADER]) if line.strip(_BLANK)]
    for (index, line), (_, below) in itertools.pairwise([*top, (0, "")]):
        if declared := re.match(r'"?sep=(.)', line, re.IGNORECASE):
            delimiters = declared[1] + _DELIMITERS
            continue
        for delimiter in delimiters:
            names = _column_names(_cells(line, delimiter))
            fit = header_fit(names, _cells(below, delimiter), borrows)
            candidates.append(
                (fit, sum(name in names for name in ESSENTIAL), index, delimiter, names)
            )
    if not candidates:
        raise NotTrialsError("the file is empty; it needs a header and a row for each trial")
    fit, _, index, delimiter, names = max(candidates, key=lambda candidate: candidate[:2])
    if fit:
        return index, delimiter, names
    if found := list(filter(is_statistic, names)) if len(names) > 1 else []:
        raise summary_error(f"line {index + 1} has the column {', '.join(map(repr, found))}")
    missing = ", ".join(name for name in ESSENTIAL if name not in names)
    raise NotTrialsError(
        f"line {index + 1}: the header {lines[index].strip()[:100]!r} lacks {missing}; give each "
        f"trial a row, under columns named {', '.join(ESSENTIAL)}, or give each algorithm a column"
    )


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _check_width(cells: list[str], names: list[str], line: int, delimiter: str) -> None:
    """Some programs drop or add empty cells at a row's end; anything else moves values."""
    width = max(index for index, name in enumerate(names) if name) + 1
    lost = [name for name in names[len(cells) :] if name in KNOWN]
    if any(cells[width:]) and len(cells) > len(names):
        fix = f"put quotes around any name or number that contains {delimiter!r}"
    elif lost:
        fix = f"add its {lost[0]}, or delete the line"
    else:
        return
    row = delimiter.join(cells)[:100]
    raise ValueError(f"line {line}: {row!r} has {len(cells)} cells for {width} columns; {fix}")


def split(text: str, borrows: bool = False) -> Sheet:
    """Find the header, and skip blank rows, `#` remarks and repeats of the header.

    With `borrows`, the header may lack the algorithm or the function.
    """
    # Text that looks the same must be the same, or one name would count as two.
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    lines = io.StringIO(text, newline="").readlines()
    start, delimiter, names = _find_header(lines, borrows)
    for name in filter(None, names):
        if names.count(name) > 1:
            if is_statistic(name):
                raise summary_error(f"line {start + 1} has the column {name!r}")
            raise ValueError(f"line {start + 1}: two columns are named {name!r}; rename one")
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
    heading = _cells(lines[start], delimiter)[0].casefold()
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
                if not (cells[0].casefold() == heading and _column_names(cells) == names):
                    rows.append(cells + [""] * (len(names) - len(cells)))
                    numbers.append(line)
            line = start + 2 + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; look for a quote that is never closed") from None
    if not rows:
        raise NotTrialsError(f"line {start + 1}: no trials follow the header; add a row for each")
    columns = {}
    for number, (name, column) in enumerate(zip(names, zip(*rows, strict=False), strict=False), 1):
        is_index = number == 1 and all(map(str.isdigit, column)) and len(set(column)) == len(rows)
        if name or (any(column) and not is_index):
            columns[name or f"column {number}"] = list(column)
    return Sheet(columns, numbers, delimiter)
