"""Making inputs of the arrays that a function under the user's own `jit` has captured."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import lax

from jaxswarm.core.tracing.code import inner_jaxprs, is_users_jaxpr


def _opens(equation: Any) -> bool:
    """Whether it is a call, a loop or a branch with such arrays somewhere inside."""
    if equation.primitive.name not in _FORMS or equation.params.get("branches_platforms"):
        return False
    return any(
        (len(inner.consts) and is_users_jaxpr(inner)) or holds_arrays(inner)
        for inner in inner_jaxprs(equation)
    )


def holds_arrays(closed: Any) -> bool:
    return any(map(_opens, closed.eqns))


def run_opened(closed: Any, *inputs: Any) -> list[Any]:
    """Evaluate a jaxpr without those calls, so that their arrays reach the enclosing trace."""
    jaxpr = closed.jaxpr
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*closed.consts, *inputs), strict=True))

    def read(atom: Any) -> Any:
        return atom.val if hasattr(atom, "val") else values[atom]

    for equation in jaxpr.eqns:
        operands = list(map(read, equation.invars))
        if _opens(equation):
            outputs = _FORMS[equation.primitive.name](equation, operands, **equation.params)
        else:
            known = [atom for atom in equation.invars if not hasattr(atom, "val")]
            alone = jaxpr.replace(
                constvars=[], invars=known, eqns=[equation], outvars=equation.outvars
            )
            outputs = jax.core.eval_jaxpr(alone, [], *map(read, known))
        values |= zip(equation.outvars, outputs, strict=True)
    return list(map(read, jaxpr.outvars))


def _call(equation: Any, operands: list[Any], jaxpr: Any, **_: Any) -> Any:
    return run_opened(jaxpr, *operands)


def _cond(equation: Any, operands: list[Any], branches: Any, **_: Any) -> Any:
    return lax.switch(operands[0], [partial(run_opened, each) for each in branches], *operands[1:])


def _while(equation: Any, operands: list[Any], cond_jaxpr: Any, body_jaxpr: Any, **n: Any) -> Any:
    body, carry = n["cond_nconsts"], n["cond_nconsts"] + n["body_nconsts"]
    return lax.while_loop(
        lambda now: run_opened(cond_jaxpr, *operands[:body], *now)[0],
        lambda now: run_opened(body_jaxpr, *operands[body:carry], *now),
        operands[carry:],
    )


def _scan(equation: Any, operands: list[Any], jaxpr: Any, **given: Any) -> Any:
    def unstacked(outer: Any, inner: Any) -> int:
        return sum(a.aval.shape == b.aval.shape for a, b in zip(outer, inner, strict=True))

    # Releases of JAX name these counts differently.
    carried = unstacked(equation.outvars, jaxpr.jaxpr.outvars)
    whole = unstacked(equation.invars, jaxpr.jaxpr.invars)

    def body(carry: Any, row: Any) -> Any:
        outputs = run_opened(jaxpr, *operands[: whole - carried], *carry, *row)
        return outputs[:carried], outputs[carried:]

    options = {name: given[name] for name in ("length", "reverse", "unroll")}
    carry, rows = lax.scan(body, operands[whole - carried : whole], operands[whole:], **options)
    return carry + rows


_FORMS: dict[str, Callable[..., Any]] = {
    "jit": _call,
    "cond": _cond,
    "while": _while,
    "scan": _scan,
}
