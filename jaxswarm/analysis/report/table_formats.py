"""A table as text for people, and as CSV, Markdown and LaTeX in which names stay names."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd

from jaxswarm.analysis.provenance import FOOTNOTE
from jaxswarm.analysis.report.blocks import Table
from jaxswarm.analysis.table_text import cell_text, numeric_columns, text_rows
from jaxswarm.core.files import atomic_writer
from jaxswarm.study.labels import DAGGER
from jaxswarm.study.store.csv_text import write_csv

_ROWS_ON_A_LATEX_PAGE = 40
_LATEX = str.maketrans(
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


def _markdown(text: str) -> str:
    return html.escape(re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", cell_text(text)), quote=False)


def to_markdown(table: Table) -> str:
    header = [_markdown(name) for name in table.frame.columns]
    rule = ["---:" if numeric else ":---" for numeric in numeric_columns(table.frame)]
    body = [[_markdown(cell) for cell in row] for row in text_rows(table.frame)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])
    below = [_markdown(text) for text in (table.caption, *table.all_notes) if text]
    return "\n\n".join([f"### {_markdown(table.title)}", grid, *below]) + "\n"


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", cell_text(text).translate(_LATEX))


def to_latex(table: Table) -> str:
    """A booktabs table; a longtable if it would not fit on a page."""
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table.frame))
    header, *body = (
        " & ".join(map(_latex, row)) + r" \\"
        for row in [list(table.frame.columns), *text_rows(table.frame)]
    )
    caption = rf"\caption{{{_latex(table.title)}}}"
    head = [r"\toprule", header, r"\midrule"]
    below = [
        rf"\par\noindent{{\footnotesize {_latex(text)}\par}}"
        for text in (table.caption, *table.all_notes)
        if text
    ]
    if len(body) > _ROWS_ON_A_LATEX_PAGE:
        start = [r"% \usepackage{booktabs,longtable}", rf"\begin{{longtable}}{{{alignment}}}"]
        start += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"]
        end = [r"\end{longtable}", *below]
    else:
        start = [r"% \usepackage{booktabs}", r"\begin{table}", r"\centering", caption]
        start += [rf"\begin{{tabular}}{{{alignment}}}", *head]
        end = [r"\end{tabular}", *below, r"\end{table}"]
    return "\n".join([*start, *body, r"\bottomrule", *end]) + "\n"


def _with_note_column(table: Table) -> pd.DataFrame:
    """CSV has no footnotes, so a row with a reconstruction's mark gets the note in a last cell."""
    if FOOTNOTE not in table.all_notes:
        return table.frame
    has_mark = np.array([DAGGER in "".join(row) for row in text_rows(table.frame)], dtype=bool)
    name = "note"
    while name in table.frame:
        name += "_"
    explained = has_mark if has_mark.any() else np.arange(len(has_mark)) == 0
    return table.frame.assign(**{name: np.where(explained, FOOTNOTE, "")})


def write_table(table: Table, folder: Path, stem: str) -> None:
    folder.mkdir(exist_ok=True)
    write_csv(_with_note_column(table), folder / f"{stem}.csv")
    for suffix, text in (("md", to_markdown(table)), ("tex", to_latex(table))):
        with atomic_writer(folder / f"{stem}.{suffix}") as file:
            file.write(text.encode())
