"""A progress bar that draws in a terminal or a notebook, or in a log a line now and then."""

import contextlib
import datetime
import html
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_REDRAW_SECONDS = 0.1
# The pause between two lines of a log grows with the run, so that a day gives about 50.
_FIRST_LINE_SECONDS, _PAUSE_SHARE, _LONGEST_PAUSE_SECONDS = 15, 0.25, 3600


def _titled(label: str, fraction: float) -> str:
    """Nothing is finished until the first program is compiled."""
    return label if fraction > 0 else f"{label}: compiling"


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _notebook_bar(label: str) -> Iterator[Callable[[float], None]]:
    from IPython.display import HTML, display

    def bar(fraction: float) -> Any:
        text = html.escape(_titled(label, fraction))
        return HTML(f'{text} <progress value="{fraction:.3f}"></progress> {fraction:.0%}')

    handle, drawn = display(bar(0), display_id=True), time.monotonic()

    def update(fraction: float) -> None:
        nonlocal drawn
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            handle.update(bar(fraction))
            drawn = time.monotonic()

    yield update
    handle.update(bar(1))


@contextlib.contextmanager
def _terminal_bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(_titled(label, 0)), total=1)
        yield lambda share: bar.update(
            task, completed=share, description=escape(_titled(label, share))
        )


def _log_lines(label: str) -> Callable[[float], None]:
    began, due = time.monotonic(), float(_FIRST_LINE_SECONDS)

    def update(fraction: float) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - began) >= due:
            due = elapsed + min(
                max(_PAUSE_SHARE * elapsed, _FIRST_LINE_SECONDS), _LONGEST_PAUSE_SECONDS
            )
            spent = datetime.timedelta(seconds=round(elapsed))
            print(
                f"{_titled(label, fraction)}: {fraction:.0%} after {spent}",
                file=sys.stderr,
                flush=True,
            )

    return update


def progress_bar(
    progress: bool | Callable[[float], None], label: str
) -> contextlib.AbstractContextManager[Callable[[float], None]]:
    """A context that yields a function of the finished share. `progress` may be that function."""
    if callable(progress):
        return contextlib.nullcontext(progress)
    if progress and _in_notebook():
        return _notebook_bar(label)
    if progress and sys.stderr is not None:
        is_log = not sys.stderr.isatty()
        return contextlib.nullcontext(_log_lines(label)) if is_log else _terminal_bar(label)
    return contextlib.nullcontext(lambda fraction: None)
