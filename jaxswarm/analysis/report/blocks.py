"""What a report is made of. All text is plain: each output escapes it in its own way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import matplotlib.figure
import pandas as pd

from jaxswarm.analysis.provenance import footnotes


@dataclass(frozen=True)
class Table:
    """A table, shown on the page and written as CSV, Markdown and LaTeX.

    Attributes:
        slug: The stem of its files; it is made safe and unique.
        title: Its heading.
        frame: The cells. The index is not shown. CSV keeps every digit of a float.
        caption: What the table shows.
        notes: Footnotes. That for a reconstruction's mark is added where the mark appears.
        classes: CSS classes for the cells of some or all of `frame`'s columns, row for row. The
            page styles reproduced, both_solved, better, worse, impossible, win, loss, biased and
            best. The files have no colours, so say in a column whatever matters.
        folded: Whether the page shows only the title until it is clicked.
    """

    slug: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    notes: Sequence[str] = ()
    classes: pd.DataFrame | None = None
    folded: bool = False

    def __post_init__(self) -> None:
        if not self.frame.columns.is_unique:
            raise ValueError(f"the table {self.slug!r} has two columns of the same name")
        if self.classes is not None and len(self.classes) != len(self.frame):
            raise ValueError(f"the table {self.slug!r} needs a row of classes for each of its rows")

    @property
    def all_notes(self) -> list[str]:
        texts = [self.title, self.caption, *self.notes, *self.frame.columns]
        return [*self.notes, *footnotes([*texts, *self.frame.to_numpy(dtype=object).ravel()])]


@dataclass(frozen=True)
class Figure:
    """A figure, shown on the page and written as PNG and PDF.

    Attributes:
        slug: The stem of its files; it is made safe and unique.
        title: Its heading.
        source: A Matplotlib figure, or a function that returns one. With functions, only one
            figure is in memory at a time.
        caption: What the figure shows.
    """

    slug: str
    title: str
    source: matplotlib.figure.Figure | Callable[[], matplotlib.figure.Figure]
    caption: str = ""


@dataclass(frozen=True)
class Section:
    """A heading, then tables, figures and paragraphs of text in the order given."""

    title: str
    items: Sequence[Table | Figure | str]
