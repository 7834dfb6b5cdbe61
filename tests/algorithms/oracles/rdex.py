"""RDEx, trial by trial, with lists for its populations and tables for its weighted draws."""

import math

import numpy as np

from tests.algorithms.oracles.jso import rates_or_bold
from tests.algorithms.oracles.turn import ranking


def weighted(weights, u):
    return int(np.searchsorted(np.cumsum(weights) / sum(weights), u))


def falling(count):
    return list(range(count, 0, -1))


def by_cost(members):
    return sorted(members, key=lambda member: member[1])


def rdex(state, options, turn):
    (first, dim), draws, s, memory = state.x.shape, turn.draws, turn.progress, state.memory
    size, slots, width = round(first + (4 - first) * s), len(memory.scale), turn.upper - turn.lower
    front = [(state.x[i].copy(), state.cost[i]) for i in sorted(ranking(state.cost)[:size])]
    top, ranked = list(zip(state.top.x.copy(), state.top.cost.copy(), strict=True)), by_cost(front)
    uniform = ("ordered", "pbest", "r1", "r2", "F", "jittered")
    u = {name: draws.uniform(name, first) for name in uniform}
    z = {name: draws.normal(name, first) for name in ("CR", "usual/F", "usual/CR")}
    below = {"parent": size, "slot": slots + 1, "usual/slot": slots, "forced": dim}
    pick = {name: draws.integers(name, first, below=high) for name, high in below.items()}
    coin, other = (draws.uniform(name, first, dim) for name in ("crossover", "coordinate"))

    winners, successes = [], []
    # Old and new points alternate, which settles ties.
    rivals = [(None, np.inf)] * (2 * size)
    rivals[::2] = top[:size]
    for i in range(size):
        x, cost = ranked[pick["parent"][i]]
        ordered = s >= 0.7 and turn.branch(
            "ordered", u["ordered"][i] < state.ordering_rate / (1 - s)
        )
        if ordered:
            elite = max(2, int(0.17 * (1 - s / 2) * size))
            weights = falling(elite), falling(size), falling(size - 1)
            scale, rate = rates_or_bold(memory, slots, pick["slot"][i], u["F"][i], z["CR"][i])
        else:
            elite = max(2, int(0.7 * math.exp(-7 * state.success_rate) * size))
            weights = [1] * elite, np.exp(-3 * np.arange(size) / size), [1] * (size - 1)
            scale = 0.4 + 0.25 * math.tanh(5 * state.success_rate) + 0.02 * z["usual/F"][i]
            rate = memory.crossover[pick["usual/slot"][i]] + 0.05 * z["usual/CR"][i]
        p, r1, r2 = map(weighted, weights, (u["pbest"][i], u["r1"][i], u["r2"][i]))
        donors = [top[p], ranked[r1], (top[:p] + top[p + 1 :])[r2]]
        (a, _), (b, _), (c, _) = by_cost(donors) if ordered else donors
        trial, crossed = x + scale * (a - x) + scale * (b - c), 0
        for j in range(dim):
            if coin[i, j] < rate or j == pick["forced"][i]:
                crossed += 1
                if turn.branch("outside", not turn.lower[j] <= trial[j] <= turn.upper[j]):
                    trial[j] = turn.lower[j] + other[i, j] * width[j]
            elif turn.branch("jittered", u["jittered"][i] < options.perturbation_rate):
                trial[j] = x[j] + width[j] / 2000 * math.tan(math.pi * (other[i, j] - 0.5))
            else:
                trial[j] = x[j]
        trial, new_cost = turn.evaluate(trial)
        if turn.compare("trial", new_cost, cost) <= 0:
            winners.append((trial, new_cost))
            rivals[2 * i + 1] = winners[-1]
            successes.append((scale, crossed / dim, cost - new_cost, ordered))

    # The rows of dropped members hold the first row from before, which nothing reads.
    state.x[size:], state.cost[size:] = state.x[0].copy(), np.inf
    state.x[:size], state.cost[:size] = zip(*(front + winners)[-size:], strict=True)
    state.top.x[size:], state.top.cost[size:] = top[0][0], np.inf
    state.top.x[:size], state.top.cost[:size] = zip(*by_cost(rivals)[:size], strict=True)
    state.success_rate[...], state.ordering_rate[...] = len(winners) / size, options.ordering_rate
    if successes:
        learn(state, *np.array(successes).T, turn)


def learn(state, scale, rate, gain, ordered, turn):
    memory, k = state.memory, int(state.memory.slot)
    means = [sum(gain * v**2) / sum(gain * v) if gain.any() else 1 for v in (scale, rate)]
    memory.scale[k], memory.crossover[k] = means[0], (memory.crossover[k] + means[1]) / 2
    memory.slot[...] = (k + 1) % len(memory.scale)
    if turn.branch("both kinds gained", gain @ ordered and gain @ (1 - ordered)):
        state.ordering_rate[...] = gain @ ordered / sum(gain)
