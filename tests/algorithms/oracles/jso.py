"""jSO, as changes to the oracle of L-SHADE."""

import numpy as np

from tests.algorithms.oracles import lshade


def rates_or_bold(memory, bold_slot, slot, u, z):
    if slot == bold_slot:
        return lshade.rates(memory._replace(scale=[0.9], crossover=[0.9]), 0, u, z)
    scale, rate = lshade.rates(memory, slot, u, z)
    return scale, 0 if memory.crossover[slot] < 0 else rate


def jso(swarm, options, turn):
    s, memory = turn.progress, swarm.memory

    def rates(memory, *draws):
        scale, rate = rates_or_bold(memory, options.memory_size - 1, *draws)
        if turn.branch("F cut", s < 0.6 and scale > 0.7):
            scale = 0.7
        if turn.branch("CR raised to 0.7", s < 0.25 and rate < 0.7):
            rate = 0.7
        if s < 0.5 and rate < 0.6:
            rate = 0.6
        return scale, rate

    pull = 0.7 if s < 0.2 else 0.8 if s < 0.4 else 1.2
    elite = options.elite - options.elite / 2 * s
    successes = lshade.generation(swarm, turn, rates, elite, pull, archive_rate=1)
    if turn.branch("any success", successes):
        scale, rate, gain = np.array(successes).T
        mean_rate = sum(gain * rate**2) / sum(gain * rate) if rate.any() else lshade.TERMINAL
        k = int(memory.slot)
        memory.scale[k] = (memory.scale[k] + sum(gain * scale**2) / sum(gain * scale)) / 2
        memory.crossover[k] = (memory.crossover[k] + mean_rate) / 2
        memory.slot[...] = (k + 1) % options.memory_size
