"""What is to be optimised: as the user states it, and as compiled code sees it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import jax
import numpy as np

from jaxswarm.core.arrays import array_module, as_float
from jaxswarm.core.checks import whole_number
from jaxswarm.core.space.box import read_bounds, read_integer_mask, read_start, working_bounds
from jaxswarm.core.space.layout import Layout


def _hashable(value: Any) -> Any:
    try:
        hash(value)
    except TypeError:
        return id(value)
    return value


@dataclass(frozen=True, eq=False)
class Definition:
    """The part of a problem that shapes the compiled program."""

    layout: Layout
    fun: Any = None
    constraints: Any = None
    equalities: Any = None
    maximize: bool = False
    noisy: bool = False
    host: bool = False
    vectorized: bool = False
    equality_tolerance: float = 0.0
    projection_steps: int = 0

    @property
    def constrained(self) -> bool:
        # Ask/tell may report a violation with any value.
        return self.host or self.constraints is not None or self.equalities is not None

    @property
    def sign(self) -> int:
        return -1 if self.maximize else 1

    def _identity(self) -> tuple[Any, ...]:
        return tuple(_hashable(getattr(self, item.name)) for item in fields(self))

    def __hash__(self) -> int:
        return hash(self._identity())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Definition) and self._identity() == other._identity()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Task:
    """A problem as flat arrays in the working precision."""

    lower: Any
    upper: Any
    integer: Any
    args: tuple[Any, ...]
    definition: Definition = field(metadata={"static": True})


@jax.tree_util.register_pytree_node_class
class Problem:
    """An objective and the box to search.

    Args:
        fun: `fun(x, *args)` maps one point to a scalar. NaN and infinite values rank last.
            None is allowed for ask/tell.
        lower: Lower bounds, an array or a pytree shaped like `x`. A scalar broadcasts.
        upper: Upper bounds, likewise. Equal bounds fix a variable.
        args: Data for `fun` and the constraints. It is traced, so new data compiles nothing.
        constraints: `constraints(x, *args)` returns values that must all be at most 0.
        equalities: `equalities(x, *args)` returns values that must all be 0.
        integer: True, or booleans shaped like `x`, for variables that take whole values.
        maximize: Seek the largest value. Results, history and target follow that direction.
        noisy: `fun(x, key, *args)` takes a fresh JAX key with each point.
        host: The functions are plain Python that JAX cannot trace. They get NumPy arrays.
        vectorized: The functions take a batch of points along a leading axis.
        equality_tolerance: How far from 0 an equality may be at a feasible point.
        projection_steps: Newton steps that carry each point onto the equalities before it is
            evaluated. They call `equalities`, never `fun`.
        name: A label for tables and plots.
        optimum: The best value, where it is known. Reports measure errors from it.
        minimizer: A point that attains `optimum`.

    Example:
        >>> import jax.numpy as jnp, jaxswarm as js
        >>> problem = js.Problem(lambda x: jnp.sum((x - 1) ** 2), jnp.full(10, -5.0), 5.0)
        >>> problem.dim, float(problem(jnp.zeros(10)))
        (10, 10.0)
    """

    def __init__(
        self,
        fun: Callable[..., Any] | None,
        lower: Any,
        upper: Any,
        *,
        args: Any = (),
        constraints: Callable[..., Any] | None = None,
        equalities: Callable[..., Any] | None = None,
        integer: Any = None,
        maximize: bool = False,
        noisy: bool = False,
        host: bool = False,
        vectorized: bool = False,
        equality_tolerance: float = 1e-4,
        projection_steps: int = 3,
        name: str | None = None,
        optimum: float | None = None,
        minimizer: Any = None,
    ) -> None:
        functions = {"fun": fun, "constraints": constraints, "equalities": equalities}
        for role, function in functions.items():
            if function is not None and not callable(function):
                raise TypeError(f"{role} must be one function of x, got {function!r:.80}")
        if not 0 <= equality_tolerance < np.inf:
            raise ValueError(f"equality_tolerance must be 0 or more, got {equality_tolerance}")
        layout, self._lower, self._upper = read_bounds(lower, upper)
        self._integer = read_integer_mask(integer, layout, self._lower, self._upper)
        # A benchmark's function brings its shift along, which must be traced like any other data.
        self.args = (args if type(args) is tuple else (args,)) or getattr(fun, "default_args", ())
        self.name, self.optimum, self.minimizer = name, optimum, minimizer
        self._definition = Definition(
            layout,
            **functions,
            maximize=bool(maximize),
            noisy=bool(noisy),
            host=bool(host),
            vectorized=bool(vectorized),
            equality_tolerance=float(equality_tolerance),
            projection_steps=whole_number("projection_steps", projection_steps, 0),
        )

    fun = property(lambda self: self._definition.fun)
    constraints = property(lambda self: self._definition.constraints)
    equalities = property(lambda self: self._definition.equalities)
    maximize = property(lambda self: self._definition.maximize)
    noisy = property(lambda self: self._definition.noisy)
    host = property(lambda self: self._definition.host)
    vectorized = property(lambda self: self._definition.vectorized)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._definition.layout.size

    @property
    def lower(self) -> Any:
        """The lower bounds, shaped like `x`."""
        return self._definition.layout.unravel(self._lower)

    @property
    def upper(self) -> Any:
        """The upper bounds, shaped like `x`."""
        return self._definition.layout.unravel(self._upper)

    @property
    def integer(self) -> Any:
        """Which variables are integers, shaped like `x`; None if none is."""
        return None if self._integer is None else self._definition.layout.unravel(self._integer)

    def __call__(self, x: Any, key: Any = None) -> Any:
        """The objective at `x`, with the problem's `args`. A noisy problem needs `key`."""
        if self.noisy and key is None:
            raise TypeError("this problem is noisy; call it as problem(x, key)")
        return self.fun(x, *((key,) if self.noisy else ()), *self.args)

    def __repr__(self) -> str:
        name = self.name or getattr(self.fun, "__name__", type(self.fun).__name__)
        return f"Problem({name}, dim={self.dim})"

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        leaves = (self._lower, self._upper, self._integer, self.args, self.optimum, self.minimizer)
        return leaves, (self._definition, self.name)

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: tuple[Any, ...]) -> "Problem":
        self = object.__new__(cls)
        self._lower, self._upper, self._integer, self.args, self.optimum, self.minimizer = leaves
        self._definition, self.name = static
        return self


def _as_traceable(leaf: Any) -> Any:
    if isinstance(leaf, jax.Array):
        return leaf
    array = array_module(leaf).asarray(leaf)
    if array.dtype.kind not in "biufc":
        raise TypeError(
            f"args must be arrays or pytrees of arrays, got {leaf!r:.80}; "
            "close over other values, or pass host=True"
        )
    return array.astype(jax.dtypes.canonicalize_dtype(array.dtype), copy=False)


def check_problem(problem: Any, needs_fun: bool = True) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a Problem, got {problem!r:.80}; wrap a function as "
            "Problem(fun, lower, upper), or name one with benchmark(name, dim=...)"
        )
    if needs_fun and problem.fun is None:
        raise ValueError("this problem has no objective; give it one, or use AskTell")


def make_task(problem: Problem, on_host: bool = False) -> Task:
    """The problem as compiled code takes it. Host functions and their data stay behind."""
    definition = problem._definition
    lower, upper = working_bounds(
        definition.layout, problem._lower, problem._upper, problem._integer
    )
    if definition.host or on_host:
        bare = Definition(
            definition.layout, maximize=definition.maximize, noisy=definition.noisy, host=True
        )
        return Task(lower, upper, problem._integer, (), bare)
    args = jax.tree.map(_as_traceable, problem.args)
    return Task(as_float(lower), as_float(upper), problem._integer, args, definition)


def starting_points(problem: Problem, x0: Any) -> Any:
    if x0 is None:
        return None
    return read_start(x0, problem._definition.layout, problem._lower, problem._upper)
