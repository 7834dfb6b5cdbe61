"""Second and third tries for the members whose first one failed."""

from collections.abc import Sequence

from jax import Array

from jaxswarm.algorithms.operators.selection import choose
from jaxswarm.core.search import Search, Swarm, evaluator_of


def first_better(search: Search, tries: Sequence[Array], bar: Array) -> Swarm:
    """For each member, the first of its `tries` that costs less than `bar`, or else the last.

    A try counts only where the earlier ones failed.
    """
    evaluator = evaluator_of(search)
    if evaluator.task.host or search.noisy:
        results, failed = [], None
        for x in tries:
            results.append(search.evaluate(x, failed))
            failed = (results[-1].cost >= bar) & (True if failed is None else failed)
    else:
        results = list(map(Swarm, *evaluator.evaluate_tries(tries, bar)))
    chosen = results.pop()
    for earlier in reversed(results):
        chosen = choose(earlier.cost < bar, earlier, chosen)
    return chosen
