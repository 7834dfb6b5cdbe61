"""A table in LaTeX that fits the text width of the standard classes, with booktabs alone.

Long cells wrap, and a table that is still too wide is cut into parts that repeat its row names.
"""

import math
import re
import unicodedata
from typing import NamedTuple

from jaxswarm.analysis.report.blocks import Table
from jaxswarm.analysis.table_text import cell_text, numeric_columns, text_rows
from jaxswarm.study.labels import DAGGER

# Widths are in ems of \footnotesize. A line of the article class holds 38.9 of them at 11 pt.
_LINE = 38.0
_GAP = 1.0
_WIDEST_CELL = 14.0
_WIDEST_NAMES = 22.0
_NARROWEST_HEADING = 4.5
_LINES_ON_A_PAGE = 40
_ROW_NAMES = (
    *("algorithm", "setting", "function", "dim", "shift", "rotate", "problem", "label"),
    *("values", "paper", "table", "claim", "means of", "fit", "optimum"),
)
_EMS = {
    **dict.fromkeys(" .,:;!'-()[]iljftr", 0.4),
    **dict.fromkeys("0123456789acegosz_", 0.5),
    **dict.fromkeys("bdhknpquvxy", 0.56),
    **dict.fromkeys("MW", 1.05),
}
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After a row's closing backslashes, a bracket or a star would be read as their argument.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "±": r"$\pm$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "≈": r"$\approx$",
        DAGGER: r"\textsuperscript{\dag}",
    }
)


class _Column(NamedTuple):
    """`cells` begins with the heading."""

    cells: list[str]
    is_numeric: bool
    width: float


def _escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", cell_text(text).translate(_ESCAPES))


def _ems(text: str) -> float:
    """An upper bound for Computer Modern."""
    return sum(_EMS.get(c, 1.1 if unicodedata.east_asian_width(c) in "WF" else 0.84) for c in text)


def _words(text: str) -> list[str]:
    return re.split(r"(?<=[ _])", text)


def _lines(text: str, width: float) -> list[str]:
    """Break after spaces and underscores, and inside a word only if it fills a line."""
    if _ems(text) <= width:
        return [text]
    lines = [""]
    for word in _words(text):
        for piece in [word] if _ems(word.rstrip()) <= width else word:
            if lines[-1] and _ems(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _column(cells: list[str], is_numeric: bool) -> _Column:
    heading = max(min(_ems(cells[0]), _NARROWEST_HEADING), *map(_ems, _words(cells[0])))
    return _Column(cells, is_numeric, min(max([heading, *map(_ems, set(cells[1:]))]), _WIDEST_CELL))


def _room(columns: list[_Column]) -> float:
    return sum(column.width + _GAP for column in columns)


def _parts(columns: list[_Column]) -> list[list[_Column]]:
    if _room(columns) <= _LINE:
        return [columns]
    count = max(1, next((at for at, c in enumerate(columns) if c.cells[0] not in _ROW_NAMES), 1))
    names = columns[:count]
    while _room(names) > _WIDEST_NAMES:
        limit = max(column.width for column in names) - 0.5
        names = [column._replace(width=min(column.width, limit)) for column in names]
    parts = [names.copy()]
    for column in columns[count:]:
        if _room([*parts[-1], column]) > _LINE:
            parts.append(names.copy())
        parts[-1].append(column)
    return parts


def _stacked(lines: list[str], side: str, anchor: str) -> str:
    if len(lines) == 1:
        return _escaped(lines[0])
    body = r" \\ ".join(map(_escaped, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def _part(columns: list[_Column], title: str, notes: list[str]) -> list[str]:
    """A float, or a longtable if it would not fit on a page."""
    sides = "".join("r" if column.is_numeric else "l" for column in columns)
    wrapped = [[_lines(cell, column.width) for cell in column.cells] for column in columns]
    rows = list(zip(*wrapped, strict=True))
    header, *body = (
        " & ".join(_stacked(*cell, "t" if at else "b") for cell in zip(row, sides, strict=True))
        + r" \\"
        for at, row in enumerate(rows)
    )
    height = sum(max(map(len, row)) for row in rows[1:])
    height += sum(math.ceil(_ems(note) / _LINE) for note in notes)
    size = rf"\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2}em}}"
    caption, head = rf"\caption{{{_escaped(title)}}}", [r"\toprule", header, r"\midrule"]
    below = [rf"\par\noindent{{\raggedright {_escaped(note)}\par}}" for note in notes]
    if height > _LINES_ON_A_PAGE:
        start = [r"\begingroup" + size, rf"\begin{{longtable}}{{{sides}}}", caption + r" \\"]
        start += [*head, r"\endfirsthead", *head, r"\endhead"]
        end = [r"\end{longtable}", *below, r"\endgroup"]
    else:
        start = [r"\begin{table}", r"\centering", caption, size]
        start += [rf"\begin{{tabular}}{{{sides}}}", *head]
        end = [r"\end{tabular}", *below, r"\end{table}"]
    return [*start, *body, r"\bottomrule", *end]


def to_latex(table: Table) -> str:
    """Its first line names the packages that it needs."""
    rows = [list(map(cell_text, table.frame.columns)), *text_rows(table.frame)]
    cells = map(list, zip(*rows, strict=True))
    parts = _parts(list(map(_column, cells, numeric_columns(table.frame))))
    notes = list(filter(None, (table.caption, *table.all_notes)))
    lines = []
    for number, part in enumerate(parts, 1):
        title = table.title + f" (part {number} of {len(parts)})" * (len(parts) > 1)
        lines += _part(part, title, notes)
    packages = "booktabs,longtable" if r"\end{longtable}" in lines else "booktabs"
    return "\n".join([rf"% \usepackage{{{packages}}}", *lines]) + "\n"
