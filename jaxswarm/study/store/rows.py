"""Finished trials as plain arrays: what batches give and chunk files hold."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Rows(NamedTuple):
    """Trials of one dimension and one history length. The first axis of each array is the trial.

    The field names are part of the stored format.
    """

    series: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    violation: np.ndarray
    evaluations: np.ndarray
    iterations: np.ndarray
    status: np.ndarray
    x: np.ndarray
    history_evaluations: np.ndarray
    history_best: np.ndarray
    seconds: np.ndarray
    compile_seconds: np.ndarray


def merged(parts: Iterable[Rows]) -> list[Rows]:
    """Join the parts whose shapes agree."""
    by_shape = defaultdict(list)
    for rows in parts:
        by_shape[rows.x.shape[1], rows.history_best.shape[1]].append(rows)
    return [Rows(*map(np.concatenate, zip(*alike, strict=True))) for alike in by_shape.values()]


def to_arrays(parts: Iterable[Rows]) -> dict[str, np.ndarray]:
    return {
        f"{number}/{name}": array
        for number, rows in enumerate(merged(parts))
        for name, array in rows._asdict().items()
    }


def from_arrays(arrays: dict[str, np.ndarray]) -> list[Rows]:
    """Undo `to_arrays`. Raises KeyError if an array is missing."""
    numbers = dict.fromkeys(name.partition("/")[0] for name in arrays)
    return [Rows(*(arrays[f"{number}/{name}"] for name in Rows._fields)) for number in numbers]
