"""What makes two traces the same computation."""

import hashlib
import re
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.core.arrays import as_numpy, is_traced
from jaxswarm.core.space.model import ByValue

# A custom derivative is traced only on demand, into a new object for each trace of its function.
_RULE = re.compile(r"jvp|vjp|fwd|bwd|out_trees|rule|transpose|policy")
_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.dtype, type)


class Fingerprint(NamedTuple):
    """A digest that holds between processes, and the objects that it cannot speak for."""

    digest: str
    opaque: tuple[ByValue, ...]


class _Reader:
    """Walks a jaxpr. Its printed form would take longer, and leaves out inner constants."""

    def __init__(self) -> None:
        self.text: list[str] = []
        self.opaque: list[ByValue] = []
        self.meshes: list[Any] = []
        self._seen: dict[int, int] = {}

    def jaxpr(self, closed: Any) -> None:
        jaxpr = getattr(closed, "jaxpr", closed)
        names: dict[Any, int] = {}

        def variables(*atoms: Any) -> None:
            for atom in atoms:
                if hasattr(atom, "val"):
                    self.text.append(str(atom.aval))
                    self.array(atom.val)
                elif atom in names:
                    self.text.append(str(names[atom]))
                else:
                    names[atom] = len(names)
                    self.text.append(
                        f"{atom.aval.dtype}{atom.aval.shape}"
                        if hasattr(atom.aval, "dtype")
                        else str(atom.aval)
                    )

        variables(*jaxpr.constvars, *jaxpr.invars)
        for equation in jaxpr.eqns:
            self.text.append(equation.primitive.name)
            variables(*equation.invars, *equation.outvars)
            for name, value in equation.params.items():
                self.text.append(name)
                self.parameter(value, bool(_RULE.search(name)))
        self.text.append("->")
        variables(*jaxpr.outvars)

    def array(self, value: Any) -> None:
        if is_traced(value):
            self.opaque.append(ByValue(value))
        else:
            self.text.append(hashlib.blake2s(as_numpy(value).tobytes()).hexdigest())

    def parameter(self, value: Any, is_rule: bool) -> None:
        if isinstance(value, _PLAIN):
            self.text.append(repr(value))
        elif hasattr(value, "eqns"):
            self.inner(value)
        elif isinstance(value, tuple | list):
            self.text.append(f"({len(value)}")
            for item in value:
                self.parameter(item, is_rule)
        elif isinstance(value, np.ndarray | jax.Array):
            self.array(value)
        elif not is_rule:
            mesh = value if isinstance(value, jax.sharding.Mesh) else getattr(value, "mesh", None)
            if isinstance(mesh, jax.sharding.Mesh) and mesh.size > 1:
                self.meshes.append(mesh)
            if callable(value) or " at 0x" in (text := repr(value)):
                self.opaque.append(ByValue(value))
            else:
                self.text.append(text)

    def inner(self, closed: Any) -> None:
        if id(closed) in self._seen:
            self.text.append(f"again {self._seen[id(closed)]}")
            return
        self._seen[id(closed)] = len(self._seen)
        for constant in getattr(closed, "consts", ()):
            self.array(constant)
        self.jaxpr(closed)


def read_trace(closed: Any, with_constants: bool = False) -> tuple[Fingerprint, Any]:
    """A trace's fingerprint, and the mesh of devices that it names, if any.

    The arrays that the function itself captured count only if asked, since they are passed in.
    """
    reader = _Reader()
    (reader.inner if with_constants else reader.jaxpr)(closed)
    digest = hashlib.blake2s(" ".join(reader.text).encode()).hexdigest()
    return Fingerprint(digest, tuple(reader.opaque)), next(iter(reader.meshes), None)


def operation_count(closed: Any) -> int:
    """Those of inner functions and loops included."""
    equations = getattr(closed, "jaxpr", closed).eqns
    inner = [
        value for e in equations for value in jax.tree.leaves(e.params) if hasattr(value, "eqns")
    ]
    return len(equations) + sum(map(operation_count, inner))


def depends_on_first_input(closed: Any) -> bool:
    """Whether any chain of operations leads from it to an output."""
    jaxpr = closed.jaxpr
    reached = {id(jaxpr.invars[0])}
    for equation in jaxpr.eqns:
        if any(id(atom) in reached for atom in equation.invars):
            reached.update(map(id, equation.outvars))
    return any(id(atom) in reached for atom in jaxpr.outvars)
