"""Timing tasks that overlap, so that their seconds add up to the time on the wall."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from time import perf_counter


class SharedClock:
    """While n tasks are being timed, each is charged 1/n of the time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tasks, self._charged, self._read_at = 0, 0.0, perf_counter()

    def _read(self, new_tasks: int = 0) -> float:
        with self._lock:
            now = perf_counter()
            self._charged += (now - self._read_at) / max(self._tasks, 1)
            self._tasks, self._read_at = self._tasks + new_tasks, now
            return self._charged

    @contextlib.contextmanager
    def timing(self) -> Iterator[Callable[[], float]]:
        """Yield a function that gives the task's seconds so far."""
        began = self._read(1)
        try:
            yield lambda: self._read() - began
        finally:
            self._read(-1)
