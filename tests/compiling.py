"""Counting what XLA compiles."""

import contextlib

import jax

_watchers = []


def _listen(event, seconds, **details):
    if event.endswith("backend_compile_duration"):
        for watcher in _watchers:
            watcher.append(details.get("fun_name"))


jax.monitoring.register_event_duration_secs_listener(_listen)


@contextlib.contextmanager
def compilations():
    """Yield a list that gets the name of each program that is compiled, on any thread."""
    _watchers.append([])
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()
