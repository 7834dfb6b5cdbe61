"""Telling the user when a function cannot be traced, or is another function once it is."""

import contextlib
import re
import sys
import sysconfig
from collections.abc import Iterator
from types import FrameType
from typing import Any

import jax

_NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)
_NEEDS_NUMPY = re.compile(r"JAX arrays are immutable|\wTracer(?![(<\w])|static start/stop/step")
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def host_would_cure(error: BaseException) -> bool:
    """Whether the function failed for getting a traced value in place of a NumPy array."""
    causes = filter(None, (error, error.__cause__, error.__context__))
    return any(
        isinstance(cause, _NEEDS_VALUES)
        or (isinstance(cause, Exception) and _is_about_tracers(cause))
        for cause in causes
    )


def _is_about_tracers(error: Exception) -> bool:
    leaked = isinstance(error, jax.errors.UnexpectedTracerError)
    return not leaked and bool(_NEEDS_NUMPY.search(str(error)))


def untraceable(role: str, error: BaseException) -> TypeError:
    return TypeError(
        f"JAX cannot trace {role} ({type(error).__name__}): it uses NumPy, a Python `if` or "
        "the like on x. Write it with jax.numpy, or pass host=True to Problem"
    )


@contextlib.contextmanager
def watching_for_caught_errors() -> Iterator[list[str]]:
    """Yield a list that gets the places where tracing raised an error in the user's own code.

    If the trace still succeeds, an `except` took the error, and its branch was traced for good.
    """
    places: list[str] = []

    def in_frame(frame: FrameType, event: str, detail: Any) -> Any:
        if event == "exception" and host_would_cure(detail[1]):
            places.append(f"{frame.f_code.co_name}, line {frame.f_lineno}")
        return in_frame

    def on_call(frame: FrameType, event: str, detail: Any) -> Any:
        if frame.f_code.co_filename.startswith(_LIBRARIES):
            return None
        frame.f_trace_lines = False
        return in_frame

    # A debugger or a coverage tool keeps its place.
    is_free = sys.gettrace() is None
    if is_free:
        sys.settrace(on_call)
    try:
        yield places
    finally:
        if is_free:
            sys.settrace(None)
