"""SFLA and GC-SFLA, numbered as in Zhao et al., "Shuffled frog-leaping ... general center"."""

import numpy as np

from tests.algorithms.oracles.turn import first_lowest, last_highest, ranking


def sfla(swarm, options, turn, centred=False):
    (n, dim), m = swarm.x.shape, options.memeplexes
    order = ranking(swarm.cost)
    swarm.x[:], swarm.cost[:] = swarm.x[order], swarm.cost[order]
    memeplexes = [range(k, n, m) for k in range(m)]

    if centred:  # (6-8)
        bests = [first_lowest(swarm.cost, rows) for rows in memeplexes]
        centre, _ = turn.evaluate([sum(swarm.x[b, j] for b in bests) / m for j in range(dim)])
    g = turn.best_x

    def numbers(draws, name):
        """A row for each memeplex. As printed, one number serves all coordinates."""
        if options.per_coordinate:
            return draws.uniform(name, m, dim)
        return np.array([[r] * dim for r in draws.uniform(name, m)])

    def leap(stage, draws, k, w, target):
        """(1, 2) or (9, 10). Says whether frog `w` improved."""
        r1, r2 = numbers(draws, f"{stage}/r1"), numbers(draws, f"{stage}/r2")
        point = []
        for j in range(dim):
            step = r1[k, j] * (target[j] - swarm.x[w, j])
            if centred:
                step += r2[k, j] * (centre[j] - swarm.x[w, j])
            limit = options.max_leap * (turn.upper[j] - turn.lower[j])
            if turn.branch(f"{stage} leap too long", abs(step) > limit):
                step = limit if step > 0 else -limit
            point.append(swarm.x[w, j] + step)
        # Without the centre a frog lands between two points of the box.
        x, cost = turn.move(point) if centred else turn.evaluate(point)
        improved = turn.compare(f"{stage} leap", cost, swarm.cost[w]) < 0
        if improved:
            swarm.x[w], swarm.cost[w] = x, cost
        return improved

    for number in range(options.local_steps):
        draws = turn.draws.round(number)
        stuck = []
        for k, rows in enumerate(memeplexes):
            b, w = first_lowest(swarm.cost, rows), last_highest(swarm.cost, rows)
            if not leap("local", draws, k, w, swarm.x[b]):
                stuck.append((k, w))
        stuck = [(k, w) for k, w in stuck if not leap("global", draws, k, w, g)]
        for k, w in stuck:  # (3)
            point = turn.box_point(numbers(draws, "redraw")[k])
            swarm.x[w], swarm.cost[w] = turn.evaluate(point)


def gc_sfla(swarm, options, turn):
    sfla(swarm, options, turn, centred=True)
