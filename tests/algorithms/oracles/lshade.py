"""L-SHADE, member by member."""

import math

import numpy as np

from tests.algorithms.oracles.turn import ranking

TERMINAL = -1


def rates(memory, slot, u, z):
    """F by inverting Cauchy's distribution above 0, and CR."""
    centre = memory.scale[slot]
    below_zero = 0.5 + math.atan(-centre / 0.1) / math.pi
    scale = centre + 0.1 * math.tan(math.pi * (below_zero + u * (1 - below_zero) - 0.5))
    rate = 0 if memory.crossover[slot] == TERMINAL else memory.crossover[slot] + 0.1 * z
    return min(scale, 1), min(max(rate, 0), 1)


def learn(memory, successes):
    scale, rate, gain = np.array(successes).T
    ended = memory.crossover[memory.slot] == TERMINAL or not rate.any()
    memory.scale[memory.slot] = sum(gain * scale**2) / sum(gain * scale)
    memory.crossover[memory.slot] = TERMINAL if ended else sum(gain * rate**2) / sum(gain * rate)
    memory.slot[...] = (memory.slot + 1) % len(memory.scale)


def lshade(swarm, options, turn):
    successes = generation(swarm, turn, rates, options.elite, pull=1, archive_rate=2.6)
    if turn.branch("any success", successes):
        learn(swarm.memory, successes)


def generation(swarm, turn, rates, elite, pull, archive_rate):
    """Returns F, CR and the gain of each success."""
    (first, dim), draws = swarm.x.shape, turn.draws
    size = round(first + (4 - first) * turn.progress)
    order = ranking(swarm.cost)
    swarm.x[:], swarm.cost[:], swarm.size[...] = swarm.x[order], swarm.cost[order], size
    room = round(archive_rate * size)
    archived = min(int(swarm.archived), room)
    pool = np.concatenate([swarm.x[:size], swarm.archive[:archived]])

    slot = draws.integers("slot", first, below=len(swarm.memory.scale))
    pbest = draws.integers("pbest", first, below=max(round(elite * size), 2))
    r1 = draws.integers("r1", first, below=size - 1)
    r2 = draws.integers("r2", first, below=len(pool) - 2)
    u, z = draws.uniform("F", first), draws.normal("CR", first)
    forced, coin = (
        draws.integers("forced", first, below=dim),
        draws.uniform("crossover", first, dim),
    )
    evict, successes = int(draws.integers("evict", below=max(archived, 1))), []
    for i, x in enumerate(pool[:size]):
        scale, rate = rates(swarm.memory, slot[i], u[i], z[i])
        a = [k for k in range(size) if k != i][r1[i]]
        b = [k for k in range(len(pool)) if k not in (i, a)][r2[i]]
        turn.branch("from the archive", b >= size)
        trial = x + pull * scale * (pool[pbest[i]] - x) + scale * (pool[a] - pool[b])
        for j in range(dim):
            bound = min(max(trial[j], turn.lower[j]), turn.upper[j])
            if turn.branch("outside", bound != trial[j]):
                trial[j] = (x[j] + bound) / 2
            if not (coin[i, j] < rate or j == forced[i]):
                trial[j] = x[j]
        trial, cost = turn.evaluate(trial)
        sign = turn.compare("trial", cost, swarm.cost[i])
        if sign < 0:
            place = archived + len(successes)
            if turn.branch("archive full", place >= room):
                place = (evict + len(successes)) % archived
            swarm.archive[place] = x
            successes.append((scale, rate, swarm.cost[i] - cost))
        if sign <= 0:
            swarm.x[i], swarm.cost[i] = trial, cost
    swarm.archived[...] = min(archived + len(successes), room)
    return successes
