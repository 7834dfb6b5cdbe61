"""What is to be optimised, as the user states it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import jax
import numpy as np

from jaxswarm.core.checks import whole_number
from jaxswarm.core.space.box import read_bounds, read_integer_mask, read_surroundings
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.space.model import ByValue, ModelLayout
from jaxswarm.core.space.variables import TypedLayout, Variable

ROLES = ("fun", "constraints", "equalities")
_LEAVES = ("_lower", "_upper", "_integer", "_start", "_scale", "args", "optimum", "minimizer")


@dataclass(frozen=True, eq=False)
class Definition:
    """The part of a problem that shapes the compiled program.

    Attributes:
        conditions: For a host problem, how many constraint values an algorithm is shown.
        points_at_once: The most points that a traced objective is given at a time, if limited.
    """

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
    conditions: int = 0
    points_at_once: int | None = None

    @property
    def functions(self) -> dict[str, Any]:
        """Those that the problem has, by role."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}

    @property
    def built_in(self) -> bool:
        """Whether all functions are the library's own, which depend on their arguments alone."""
        flags = [getattr(function, "built_in", False) for function in self.functions.values()]
        return type(self.layout) is Layout and all(flag is True for flag in flags)

    @property
    def is_light(self) -> bool:
        """Whether a few more copies of the functions would add little to the time to compile."""
        return not self.host and all(getattr(f, "is_light", False) for f in self.functions.values())

    @property
    def has_conditions(self) -> bool:
        return self.constraints is not None or self.equalities is not None

    @property
    def constrained(self) -> bool:
        # Ask/tell may report a violation with any value.
        return self.host or self.has_conditions

    @property
    def sign(self) -> int:
        return -1 if self.maximize else 1

    def _identity(self) -> tuple[Any, ...]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return tuple(ByValue(value) if name in ROLES else value for name, value in values.items())

    def __hash__(self) -> int:
        return hash(self._identity())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Definition) and self._identity() == other._identity()


@jax.tree_util.register_pytree_node_class
class Problem:
    """An objective and the box to search.

    Args:
        fun: `fun(x, *args)` maps one point to a scalar. NaN and infinite values rank last.
            None is allowed for ask/tell.
        lower: Lower bounds, an array or a pytree shaped like `x`. A scalar broadcasts.
        upper: Upper bounds, likewise. Equal bounds fix a variable.
        args: Data for `fun` and the constraints. New arrays of the same shape compile nothing.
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
        functions: dict[str, Any] = {
            "fun": fun,
            "constraints": constraints,
            "equalities": equalities,
        }
        for role, function in functions.items():
            if function is not None and not callable(function):
                raise TypeError(f"{role} must be one function of x, got {function!r:.80}")
        if not 0 <= equality_tolerance < np.inf:
            raise ValueError(f"equality_tolerance must be 0 or more, got {equality_tolerance}")
        layout, self._lower, self._upper = read_bounds(lower, upper)
        self._integer = read_integer_mask(integer, layout, self._lower, self._upper)
        self._start = self._scale = None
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

    @classmethod
    def around(
        cls,
        fun: Callable[..., Any] | None,
        start: Any,
        scale: Any = 1.0,
        *,
        lower: Any = None,
        upper: Any = None,
        **options: Any,
    ) -> "Problem":
        """A problem that needs no box: a start, such as a model, and the size of the first steps.

        The default, `cmaes`, `open_es`, `pgpe` and `snes` travel as far as they need. Every other
        algorithm searches within 10 `scale` of the start, on each side that has no bound.

        Args:
            fun: As in `Problem`; it gets a tree like `start`.
            start: An array or a pytree, such as Linen parameters, an NNX state or an Equinox
                module. Its floating-point arrays vary. None, functions, integer arrays, keys and
                a module's Python numbers pass through.
            scale: The first step size in the units of x: a number, or a tree like `start`.
                A scale of 0 holds a variable.
            lower: Optional bounds: a number, or a tree like `start`. They may be infinite.
            upper: Likewise.
            options: The other keywords of `Problem`.

        Example:
            >>> import jax.numpy as jnp, jaxswarm as js
            >>> start = {"w": jnp.zeros(3), "unused": None}
            >>> problem = js.Problem.around(lambda x: jnp.sum((x["w"] - 40) ** 2), start, scale=1.0)
            >>> js.minimize(problem, "snes", max_evals=5000).x["w"].round(2).tolist()
            [40.0, 40.0, 40.0]
        """
        layout = ModelLayout.of_model(start, keep_dtypes=not options.get("host"))
        integer = options.pop("integer", None)
        self = cls(fun, 0.0, 0.0, **options)
        self._definition = replace(self._definition, layout=layout)
        self._start, self._scale, *box = read_surroundings(layout, start, scale, lower, upper)
        self._lower, self._upper = box
        self._integer = read_integer_mask(integer, layout, *box)
        return self

    @classmethod
    def over(
        cls, fun: Callable[..., Any] | None, space: Mapping[str, Variable], **options: Any
    ) -> "Problem":
        """A problem over named variables. The objective, `x0` and the result have a dict of them.

        Args:
            fun: As in `Problem`.
            space: A `Real`, `Integer`, `Choice` or `Permutation` for each name.
            options: The other keywords of `Problem`, except `integer`.

        Example:
            >>> import jaxswarm as js
            >>> space = dict(kind=js.Choice(["wide", "deep"]), layers=js.Integer(1, 4))
            >>> cost = lambda x: abs(x["layers"] - 3) + (x["kind"] != "deep")
            >>> js.minimize(js.Problem.over(cost, space, host=True), "de", max_evals=100).x
            {'kind': 'deep', 'layers': 3}
        """
        if "integer" in options:
            raise TypeError("Problem.over takes no `integer`; put Integer(...) in the space")
        layout = TypedLayout.of_space(space)
        lower, upper, whole = layout.box()
        self = cls(fun, lower, upper, integer=whole, **options)
        self._definition = replace(self._definition, layout=layout)
        return self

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
        return self._definition.layout.split(self._lower)

    @property
    def upper(self) -> Any:
        """The upper bounds, shaped like `x`."""
        return self._definition.layout.split(self._upper)

    @property
    def integer(self) -> Any:
        """Which variables are integers, shaped like `x`; None if none is."""
        return None if self._integer is None else self._definition.layout.split(self._integer)

    def __call__(self, x: Any, key: Any = None) -> Any:
        """The objective at `x`, with the problem's `args`. A noisy problem needs `key`."""
        if self.noisy and key is None:
            raise TypeError("this problem is noisy; call it as problem(x, key)")
        x = x if self.host else self._definition.layout.for_tracing(x)
        return self.fun(x, *((key,) if self.noisy else ()), *self.args)

    def __repr__(self) -> str:
        name = self.name or getattr(self.fun, "__name__", type(self.fun).__name__)
        return f"Problem({name}, dim={self.dim})"

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        return tuple(getattr(self, name) for name in _LEAVES), (self._definition, self.name)

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: tuple[Any, ...]) -> "Problem":
        self = object.__new__(cls)
        vars(self).update(zip(_LEAVES, leaves, strict=True))
        self._definition, self.name = static
        return self


def check_problem(problem: Any, needs_fun: bool = True) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a Problem, got {problem!r:.80}; wrap a function as "
            "Problem(fun, lower, upper), or name one with benchmark(name, dim=...)"
        )
    if needs_fun and problem.fun is None:
        raise ValueError("this problem has no objective; give it one, or use AskTell")
