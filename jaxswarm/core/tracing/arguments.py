"""A problem's `args` under tracing: which parts are inputs, and which are used as they are."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.core.arrays import is_traced


class Arguments(NamedTuple):
    """The arrays that are traced, and the function that puts them back among the rest."""

    arrays: tuple[Any, ...]
    rebuild: Callable[[Any], tuple[Any, ...]]


class _Columns(dict[Any, Any]):
    """A data frame whose columns are arrays, since a pandas column cannot meet a traced value."""

    def __init__(self, frame: Any) -> None:
        super().__init__({name: frame[name].to_numpy() for name in frame.columns})
        self._rows = len(frame)

    def __len__(self) -> int:
        return self._rows

    def __missing__(self, name: Any) -> Any:
        raise KeyError(f"the frame has no column {name!r}; it has {list(self)}")

    def __getitem__(self, name: Any) -> Any:
        if isinstance(name, list):
            return np.column_stack([self[each] for each in name])
        return super().__getitem__(name)

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the frame has no column {name!r}")
        return self[name]


def is_frame(leaf: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(leaf, pandas.DataFrame)


def numeric_array(leaf: Any) -> Any:
    """`leaf` as an array of numbers in its own precision, or None if it is something else."""
    if isinstance(leaf, jax.Array) or is_traced(leaf):
        return leaf
    if not (isinstance(leaf, int | float | complex | range) or hasattr(leaf, "__array__")):
        return None
    array = np.asarray(leaf)
    return array if array.dtype.kind in "biufc" else None


def in_working_precision(array: Any) -> Any:
    if isinstance(array, jax.Array):
        return array
    with np.errstate(over="ignore"):
        return array.astype(jax.dtypes.canonicalize_dtype(array.dtype), copy=False)


def _tracing_arrays(leaves: list[Any], structure: Any) -> Arguments:
    arrays = [None if isinstance(leaf, _Columns) else numeric_array(leaf) for leaf in leaves]

    def rebuild(traced: Any) -> tuple[Any, ...]:
        given = iter(traced)
        pairs = zip(leaves, arrays, strict=True)
        return structure.unflatten(leaf if a is None else next(given) for leaf, a in pairs)

    return Arguments(tuple(in_working_precision(a) for a in arrays if a is not None), rebuild)


def forms(args: tuple[Any, ...]) -> Iterator[Arguments]:
    """The ways to hand `args` to a traced function, in the order in which they are tried.

    First all numbers are traced, and a frame of numbers is a matrix. Then a frame has its
    columns. Last, everything stays as it is, which serves a size or a frame's own methods.
    """
    leaves, structure = jax.tree.flatten(args)
    yield _tracing_arrays(leaves, structure)
    if any(map(is_frame, leaves)):
        yield _tracing_arrays([_Columns(x) if is_frame(x) else x for x in leaves], structure)
    if leaves:
        yield Arguments((), lambda traced: args)
