"""The user's code inside an algorithm: schedules, optimizers, and a class of their own."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.core.arrays import float_dtype, int_dtype
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.space.model import ByValue
from jaxswarm.core.tracing.fingerprint import read_trace

_VALUES = (bool, int, float, str, tuple, np.ndarray, np.generic, jax.Array)


class Keyed:
    """A schedule or an optimizer, equal to any other that computes the same."""

    def __init__(self, value: Any, layout: Layout) -> None:
        self.value = value
        self._key: Any = ByValue(value)
        # Whatever cannot be traced here is known by its identity, and fails where it is used.
        with contextlib.suppress(Exception):
            self._key = read_trace(_trace(value, layout), with_constants=True)[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Keyed) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Keyed({self._key})"


def _trace(value: Any, layout: Layout) -> Any:
    if callable(value):
        return jax.make_jaxpr(lambda t: value(t))(jax.ShapeDtypeStruct((), int_dtype()))

    def update(flat: Any) -> Any:
        point = layout.split(flat)
        return value.update(point, value.init(point), point)

    return jax.make_jaxpr(update)(jax.ShapeDtypeStruct((layout.size,), float_dtype()))


def is_ours(thing: Any) -> bool:
    return str(getattr(thing, "__module__", "")).startswith("jaxswarm.")


def _read_by(function: Any, seen: set[int]) -> Iterator[Any]:
    """The values and the functions that `function` reads from its module and its closure."""
    codes, found = [function.__code__], []
    for code in codes:
        codes += [constant for constant in code.co_consts if inspect.iscode(constant)]
        found += [function.__globals__.get(name) for name in code.co_names]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            found.append(cell.cell_contents)
    yield from _stamps(found, function.__module__, seen)


def _stamps(values: Any, module: str, seen: set[int]) -> Iterator[Any]:
    for value in values:
        value = getattr(value, "__func__", value) if isinstance(value, staticmethod) else value
        if isinstance(value, _VALUES):
            yield ByValue(value)
        elif isinstance(value, dict):
            yield from (ByValue(each) for each in value.values() if isinstance(each, _VALUES))
        elif inspect.isfunction(value) and id(value) not in seen:
            seen.add(id(value))
            yield ByValue(value)
            if value.__module__ == module:
                yield from _read_by(value, seen)


def _users_part(cls: type) -> list[Any]:
    """A user's class, or the methods that a user has put into one of ours."""
    members = [value for name, value in vars(cls).items() if not name.startswith("__")]
    return [m for m in members if not is_ours(cls) or (inspect.isfunction(m) and not is_ours(m))]


def class_stamp(cls: type) -> tuple[Any, ...]:
    """What a user's algorithm reads besides its hyperparameters. Tracing it would take too long."""
    seen: set[int] = set()
    return tuple(
        stamp
        for own in cls.__mro__[:-1]
        for stamp in _stamps(_users_part(own), own.__module__, seen)
    )
