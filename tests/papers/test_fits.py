"""Each fit's step equals that of a plain loop, given the same draws."""

import math

import jax
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.core.random import key_words
from jaxswarm.papers.fits import FITS
from tests.algorithms.oracles import dolphins, tunicates
from tests.algorithms.oracles.turn import Branches, Turn, first_lowest, last_highest, ranking

SIZE, STEPS = 11, 12
LOWER, UPPER = np.array([-4.0, -1.5, -7.0]), np.array([6.0, 5.0, 2.5])


def objective(x):
    """Rounded, so that NumPy and XLA agree on every tie."""
    z = x - np.array([0.3, 0.1, -0.2])
    return (z * z * np.arange(1, 4) + 5 * (7 * z % 1)).sum() * 2**24 // 1 / 2**24 + 0.5


def dsa_fit(pod, options, turn):
    found = dolphins.search(pod, options, turn, options.speed)
    dolphins.call_and_receive(pod, options, turn)
    directions, e = turn.draws.normal("hunt", *pod.x.shape), options.radius_reduction
    for i, (local, local_cost) in enumerate(found):
        x, k, k_cost = pod.x[i], pod.known.x[i], pod.known.cost[i]
        if turn.branch("fit: K is L", np.array_equal(k, local)):
            point = k + (1 - 2 / e) * (x - k)
        else:
            dk, dkl = math.dist(x, k), math.dist(local, k)
            radius = dk - (dk / k_cost + (dk - dkl) / local_cost) * k_cost / e
            point = k + radius * directions[i] / math.hypot(*directions[i])
        pod.x[i], cost = turn.evaluate(point)
        if cost < k_cost:
            pod.known.x[i], pod.known.cost[i] = pod.x[i], cost


def gc_sfla_fit(swarm, options, turn):
    (n, dim), m, order = swarm.x.shape, options.memeplexes, ranking(swarm.cost)
    swarm.x[:], swarm.cost[:] = swarm.x[order], swarm.cost[order]
    centre, _ = turn.evaluate(swarm.x[:m].mean(axis=0))
    leader, limit = turn.best_x, options.max_leap * (UPPER - LOWER)
    for draws in map(turn.draws.round, range(options.local_steps)):
        for k in range(m):
            b, w = (pick(swarm.cost, range(k, n, m)) for pick in (first_lowest, last_highest))
            frog = swarm.x[w]
            for stage, guide, start in (("local", swarm.x[b], frog), ("global", leader, 0)):
                r1, r2 = (draws.uniform(f"{stage}/{r}", m)[k] for r in ("r1", "r2"))
                step = np.clip(r1 * (guide - frog) + r2 * (centre - frog), -limit, limit)
                x, cost = turn.evaluate(start + step)
                if turn.branch(f"fit: {stage} try", cost < swarm.cost[w]):
                    break
            else:
                x, cost = turn.evaluate(turn.box_point([draws.uniform("redraw", m)[k]] * dim))
            swarm.x[w], swarm.cost[w] = x, cost


def etsa_fit(swarm, options, turn, golden=False):
    n = len(swarm.x)
    k, stray = turn.draws.uniform("opposition", n), turn.draws.uniform("stray", n)
    pool = list(zip(swarm.x.copy(), swarm.cost.copy(), strict=True))
    for i in sorted(ranking(swarm.cost)[: math.floor(n - turn.progress * (n - 1) + 0.5 + 1e-9)]):
        low, high = min(swarm.x[i]), max(swarm.x[i])
        point = [k[i] * (low + high) - v for v in swarm.x[i]]
        if not all(low <= v <= high for v in point):
            point = [low + stray[i] * (high - low)] * len(point)
        pool.append(turn.evaluate(point))
    for i, survivor in enumerate(ranking([cost for _, cost in pool])[:n]):
        swarm.x[i], swarm.cost[i] = pool[survivor]
    tunicates.tsa(swarm, options, turn, golden=golden)


ORACLES = {
    "jdsa": (dolphins.jdsa, {"max_delay": 6}),
    "dsa": (dsa_fit, {"speed": 0.4, "max_delay": 6}),
    "gc_sfla": (gc_sfla_fit, {"memeplexes": 3, "local_steps": 4}),
    "etsa": (etsa_fit, {}),
    "egolden_stsa": (lambda *args: etsa_fit(*args, golden=True), {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_a_fit_steps_as_its_departure_says(name):
    oracle, options = ORACLES[name]
    fit, branches, words = FITS[name](population_size=SIZE, **options), Branches(), key_words(0)
    assert isinstance(fit, js.ALGORITHMS[name])
    assert fit.name == f"{name}_fit"
    assert fit.name not in js.ALGORITHMS
    init, step = map(jax.jit, js.bind(fit, js.Problem(objective, LOWER, UPPER), max_iters=STEPS))
    state = init(words)
    for _ in range(STEPS):
        turn = Turn(objective, LOWER, UPPER, state, STEPS, words, branches)
        swarm = jax.tree.map(np.array, state.swarm)
        oracle(swarm, fit, turn)
        state = step(state, words)
        assert state.nfev == turn.nfev
        for found, expected in zip(*map(jax.tree.leaves, (state.swarm, swarm)), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)
    assert [branch for branch in branches.missed() if branch.startswith("fit")] == []
