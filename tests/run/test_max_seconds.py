"""`max_seconds`, on a clock that each evaluation moves."""

import types

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.run import minimize, runner
from jaxswarm.run.engine import batch, deadline


@pytest.fixture
def slow_bowl(monkeypatch):
    calls = []

    def now():
        return len(calls) / 1000

    for module in (minimize, runner, batch, deadline):
        monkeypatch.setattr(module, "time", types.SimpleNamespace(monotonic=now, perf_counter=now))

    def bowl(x):
        calls.append(x)
        return np.sum((x - 1) ** 2)

    return js.Problem(bowl, np.full(3, -5.0), 5.0, host=True)


@pytest.mark.moderate
def test_the_time_ends_the_run_and_paces_its_schedules(slow_bowl):
    """SSA converges only as its progress nears 1."""
    result = js.minimize(slow_bowl, "ssa", max_seconds=6)
    assert (result.status, result.success) == (js.Status.MAX_SECONDS, True)
    assert 5800 <= result.nfev <= 6300
    assert result.fun < 1e-8
    assert np.all(np.diff(result.history.fun) <= 0)
    assert len(set(result.history.nfev.tolist())) > 50


@pytest.mark.slow
def test_the_default_ends_with_a_polish(slow_bowl):
    result = js.minimize(slow_bowl, max_seconds=0.02)
    assert (result.message, result.fun < 1e-10, result.nfev < 250) == (
        "used all the time",
        True,
        True,
    )


@pytest.mark.moderate
def test_a_nearer_limit_is_left_as_it_is(slow_bowl):
    timed, plain = (
        js.minimize(slow_bowl, "ssa", max_iters=30, **more) for more in ({"max_seconds": 60}, {})
    )
    assert (timed.fun, timed.status) == (plain.fun, js.Status.MAX_ITERS)


@pytest.mark.moderate
def test_compiled_trials_stop_too():
    result = js.minimize(js.benchmark("sphere", 3), "pso", max_seconds=0.05, trials=3)
    assert result.message == "3 used all the time"
    with pytest.raises(ValueError, match="max_seconds must be"):
        js.minimize(js.benchmark("sphere", 3), max_seconds=0)
