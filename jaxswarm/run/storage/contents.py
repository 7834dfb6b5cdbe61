"""A digest of any data that a user may pass to an objective."""

import enum
import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxswarm.core.arrays import as_numpy

_DEEPEST = 12
_SAID_BY_TEXT = (str, bytes, bytearray, int, float, complex, range, enum.Enum, type(None))


class Contents:
    """It follows containers, frames and attributes, and is the same in every process.

    Attributes:
        unread: The types of the objects whose contents it cannot see.
    """

    def __init__(self, data: Any) -> None:
        self._hash, self._open = hashlib.sha256(), set[int]()
        self.unread: set[str] = set()
        self._read(data)
        self.digest = self._hash.hexdigest()[:16]

    def _write(self, text: object) -> None:
        self._hash.update(f"{text};".encode(errors="backslashreplace"))

    def _read(self, thing: Any) -> None:
        if isinstance(thing, np.ndarray | np.generic | jax.Array):
            self._read_array(as_numpy(thing))
        elif isinstance(thing, _SAID_BY_TEXT):
            self._write(repr(thing))
        elif isinstance(thing, os.PathLike):
            self._write(os.fspath(thing))
        elif inspect.isclass(thing) or inspect.isroutine(thing) or inspect.ismodule(thing):
            self._write(thing.__name__)
        elif id(thing) not in self._open:
            parts = self._parts(thing) if len(self._open) < _DEEPEST else None
            self._write(len(parts or ()))
            if parts is None:
                self.unread.add(type(thing).__name__)
            self._open.add(id(thing))
            for part in parts or ():
                self._read(part)
            self._open.remove(id(thing))

    def _read_array(self, array: np.ndarray) -> None:
        self._write(array.shape)
        if array.dtype.kind in "biufV" and array.dtype.names is None:
            self._hash.update(array.astype("<f8").tobytes())
        elif array.dtype.kind in "mM":
            self._hash.update(array.astype(f"<{array.dtype.kind}8[ns]").tobytes())
        else:
            for item in array.ravel().tolist():
                self._read(item)

    @staticmethod
    def _parts(thing: Any) -> list[Any] | None:
        """Libraries' objects are read by their public face, which holds between releases."""
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(thing, pandas.DataFrame):
            return [list(thing.columns), *(column for _, column in thing.items())]
        if pandas and isinstance(thing, pandas.Series):
            return [thing.index.to_numpy(), thing.to_numpy()]
        if isinstance(thing, Mapping):
            return sorted(thing.items(), key=lambda item: Contents(item[0]).digest)
        if isinstance(thing, set | frozenset):
            return sorted(Contents(item).digest for item in thing)
        if isinstance(thing, list | tuple):
            return list(thing)
        if isinstance(thing, functools.partial):
            return [thing.func, thing.args, thing.keywords]
        if hasattr(thing, "tocoo"):
            entries = thing.tocsr().sorted_indices().tocoo()
            return [thing.shape, entries.row, entries.col, entries.data]
        if hasattr(thing, "isoformat"):
            return [thing.isoformat()]
        if hasattr(thing, "__array__"):
            return [np.asarray(thing)]
        slots = [name for cls in type(thing).__mro__ for name in getattr(cls, "__slots__", ())]
        attributes = getattr(thing, "__dict__", {}) | {n: getattr(thing, n, None) for n in slots}
        if attributes:
            return [{name: value for name, value in attributes.items() if name != "_keys"}]
        return None if " at 0x" in repr(thing) else [repr(thing)]
