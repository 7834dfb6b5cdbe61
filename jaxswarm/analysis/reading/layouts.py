"""The shapes in which people keep trials, each turned into a row per trial.

Besides that shape itself, there are a column per algorithm and a column per run.
"""

import re
from typing import Any, NamedTuple

from jaxswarm.analysis.statistics import columns
from jaxswarm.analysis.statistics.columns import ESSENTIAL, KNOWN
from jaxswarm.analysis.statistics.pooling import NotTrialsError, summary_error
from jaxswarm.problems import BENCHMARKS

UNNAMED_FIRST = "column 1"

_NUMBER_START = re.compile(r"['(+\-\u2212]*([.,]?\d|inf$|nan$)", re.IGNORECASE)
_RUN = re.compile(r"(?:run|trial|seed|rep)_?(\d+)")
_FOOTERS = ("total", "sum", "rank", "w/t/l")


class Sheet(NamedTuple):
    """Trimmed cells by column, each row's line in the file, and the delimiter between cells."""

    columns: dict[str, list[str]]
    lines: list[Any]
    delimiter: str


def _runs(names: list[str]) -> dict[str, str]:
    """The columns that each hold a run, with its number."""
    return {name: run[1] for name in names if (run := _RUN.fullmatch(columns.folded(name)))}


def _may_be_algorithm(name: str) -> bool:
    others = (columns.names_a_trial, columns.numbers_the_rows, columns.is_clock, columns.is_outcome)
    is_other = name in (*KNOWN, UNNAMED_FIRST) or any(test(name) for test in others)
    return not is_other or columns.is_statistic(name)


def header_fit(names: list[str], below: list[str], borrows: bool) -> int:
    """How surely these names head a table of trials; 0 if they cannot.

    Args:
        names: A line's cells, with the known columns under their own names.
        below: The cells of the next line.
        borrows: Whether the sheet's name may stand for the algorithm or the function.
    """
    given = {*names, *["best"] * bool(_runs(names))}.intersection(ESSENTIAL)
    if len(given) == len(ESSENTIAL):
        return 4
    if given - {"function"}:
        return 3 * (borrows and "best" in given and len(given) == 2)
    values = [cell for name, cell in zip(names, below, strict=False) if _may_be_algorithm(name)]
    numbers = [bool(_NUMBER_START.match(cell)) for cell in values if cell]
    if len(values) < 2 or not any(numbers) or any(re.fullmatch(r"[\d.,eE+-]*\d", n) for n in names):
        return 0
    return 2 if given else int(all(numbers))


def _stacked(sheet: Sheet, key: str, labels: dict[str, str]) -> tuple[Sheet, list[str]]:
    """The columns in `labels` one under another as `best`, each with its label as `key`."""
    kept = {name: cells for name, cells in sheet.columns.items() if name not in labels}
    filled = [(name, row) for name in labels for row, c in enumerate(sheet.columns[name]) if c]
    stacked = {name: [cells[row] for _, row in filled] for name, cells in kept.items()}
    stacked[key] = [labels[name] for name, _ in filled]
    stacked["best"] = [sheet.columns[name][row] for name, row in filled]
    lines = [f"{sheet.lines[row]}, column {name!r}" for name, row in filled]
    gaps = [
        f"{name!r} on line {sheet.lines[sheet.columns[name].index('')]}"
        for name in labels
        if "" in sheet.columns[name]
    ]
    caution = f"Empty cells, such as {''.join(gaps[:1])}, count as not run; a failed trial is nan."
    return Sheet(stacked, lines, sheet.delimiter), [caution] * bool(gaps)


def _check_no_statistics(sheet: Sheet, algorithms: list[str]) -> None:
    if found := list(filter(columns.is_statistic, algorithms)):
        raise summary_error(f"it has the column {', '.join(map(repr, found))}")
    for name in sheet.columns.keys() & {"function", "trial", UNNAMED_FIRST}:
        for cell in dict.fromkeys(sheet.columns[name]):
            if columns.is_statistic(cell) or columns.folded(cell) in _FOOTERS:
                line = sheet.lines[sheet.columns[name].index(cell)]
                raise NotTrialsError(
                    f"line {line}: {cell!r} is a summary of trials; keep only the rows of trials"
                )


def _by_algorithm(sheet: Sheet) -> tuple[Sheet, list[str]]:
    algorithms = [
        name
        for name, cells in sheet.columns.items()
        if _may_be_algorithm(name) and any(map(_NUMBER_START.match, cells))
    ]
    _check_no_statistics(sheet, algorithms)
    if "function" not in sheet.columns:
        for name in algorithms:
            if re.fullmatch(r"f_?\d+", columns.folded(name)) or columns.folded(name) in BENCHMARKS:
                raise NotTrialsError(
                    f"the column {name!r} is a function's; give each algorithm a column, "
                    "and name the functions in a column called function"
                )
        if UNNAMED_FIRST in sheet.columns:
            sheet.columns["function"] = sheet.columns.pop(UNNAMED_FIRST)
    # A size or a count under a name that we do not know would pass for an algorithm.
    counts = [n for n in algorithms if all(re.fullmatch(r"[1-9]\d*", c) for c in sheet.columns[n])]
    cautions = [
        f"The column {name!r} counts as an algorithm, though it has only whole numbers. "
        "If it is none, rename it to dim, trial or setting, or delete it."
        for name in (counts if len(counts) < len(algorithms) else ())
    ]
    labels = (columns.names_a_trial, columns.numbers_the_rows, columns.is_clock)
    cautions += [
        f"The column {name!r} is not read as an algorithm, for its name or its lack of numbers."
        for name in sheet.columns
        if name not in (*KNOWN, *algorithms) and not any(test(name) for test in labels)
    ]
    sheet, gaps = _stacked(sheet, "algorithm", {name: name for name in algorithms})
    return sheet, cautions + gaps


def row_per_trial(sheet: Sheet, title: str) -> tuple[Sheet, list[str]]:
    """The sheet with all essential columns, and cautions. `title` names what no column does."""
    cautions: list[str] = []
    if "best" not in sheet.columns:
        if runs := _runs(list(sheet.columns)):
            sheet, cautions = _stacked(sheet, "trial", runs)
        else:
            sheet, cautions = _by_algorithm(sheet)
    if not sheet.lines:
        raise NotTrialsError("it has no values; add a number for each trial")
    if "algorithm" not in sheet.columns:
        cautions.append("No column names the algorithm, so each sheet's name is taken for it.")
    absent = {name: [title] * len(sheet.lines) for name in ESSENTIAL if name not in sheet.columns}
    return sheet._replace(columns=absent | sheet.columns), cautions
