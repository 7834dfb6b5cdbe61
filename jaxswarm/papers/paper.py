"""The terms in which a paper's experiments are written down.

A table's functions, algorithms and settings are those of its published rows.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxswarm.analysis.statistics.significance import Comparison


@dataclass(frozen=True)
class Experiment:
    """One table of a paper.

    Attributes:
        title: What it shows.
        max_evals: Evaluations in a trial, unless the paper counts iterations or a row says.
        max_evals_2d: The same for functions of two variables, where it differs.
        runs_of: The table whose trials it summarises.
        moved: Whether it is also run with the optimum moved.
        test: Compares the paper's algorithm with a rival: by trials on one function, or in a
            whole-table row by the means on all.
    """

    title: str
    max_evals: int | None = None
    max_evals_2d: int | None = None
    runs_of: int | None = None
    moved: bool = False
    test: Callable[[Any, Any], Comparison] | None = None


class Curves(NamedTuple):
    """A convergence figure of a table's trials, on the named functions or on all."""

    table: int
    functions: tuple[str, ...] = ()


class Finding(NamedTuple):
    """In how many of its cases a claim is true, and the figures in words."""

    passed: int
    cases: int
    evidence: str

    @property
    def holds(self) -> bool:
        return self.passed == self.cases


class Claim(NamedTuple):
    """What the paper says of a table, and a check from `claims` that states its own criterion."""

    text: str
    table: int
    check: Callable[[Any], Finding]


@dataclass(frozen=True)
class Paper:
    """A paper's experimental section.

    Attributes:
        name: The name of its published file, and on the command line.
        title: Its algorithm's name in print.
        citation: The publication.
        algorithm: The name of its own algorithm.
        trials: Independent runs behind each figure.
        tables: Its experiments by table number.
        figures: Its convergence figures by number.
        claims: Its headline claims.
        max_iters: Iterations in a trial, if it counts those.
        hyperparameters: By algorithm, where the paper departs from the defaults.
        boxes: By function, where the paper departs from the default box.
        remarks: What a reader of the comparison should know.
    """

    name: str
    title: str
    citation: str
    algorithm: str
    trials: int
    tables: Mapping[int, Experiment]
    figures: Mapping[int, Curves]
    claims: tuple[Claim, ...]
    max_iters: int | None = None
    hyperparameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    boxes: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    remarks: str = ""
