"""The inputs of a batch of trials, and the static choices of the program that runs it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.core.arrays import int_dtype
from jaxswarm.core.state import Setup


class Job(NamedTuple):
    """The inputs of a batch. `trial` has an entry per lane; `Plan.varied` says what else does."""

    setup: Setup
    seed: Any
    trial: Any
    horizon: Any

    def with_limits(self, **limits: Any) -> "Job":
        budget = self.setup.budget
        typed = {name: np.asarray(limits[name], getattr(budget, name).dtype) for name in limits}
        return self._replace(setup=self.setup._replace(budget=budget._replace(**typed)))


def make_job(setup: Setup, seed: Any, trial: Any) -> Job:
    """`seed` is key words. The horizon is the expected number of iterations, at most."""
    budget = setup.budget
    cost = setup.algorithm.evaluations_per_iteration(setup.task.definition.layout.size)
    horizon = min(int(budget.max_iters), -(-int(budget.max_evals) // cost))
    return Job(setup, seed, np.asarray(trial, np.uint32), np.asarray(horizon, int_dtype()))


@dataclass(frozen=True)
class Plan:
    """The static choices of a compiled program.

    Attributes:
        lanes: Trials that one device runs side by side.
        history_size: The most records in a history.
        keep_positions: Whether each record holds the swarm.
        varied: Which of "algorithm", "args" and "seed" have a leading axis like `Job.trial`.
        devices: The devices that share a batch, which has `lanes` trials for each.
        split_kernels: Let XLA spread a kernel over a CPU's cores, for a large batch that is alone.
        block: The steps that are taken between two looks at whether the batch has finished.
        points_at_once: The most points of a trial that the objective gets at a time, if limited.
        mesh: The devices over which the objective spreads itself, in place of `devices`.
    """

    lanes: int
    history_size: int = 256
    keep_positions: bool = False
    varied: frozenset[str] = frozenset()
    devices: tuple[Any, ...] = ()
    split_kernels: bool = False
    block: int = 1
    points_at_once: int | None = None
    mesh: Any = None

    @property
    def on_one_cpu(self) -> bool:
        return len(self.devices) == 1 and self.devices[0].platform == "cpu"

    @property
    def width(self) -> int:
        return self.lanes * max(len(self.devices), 1)

    def job_axes(self, job: Job, mapped: Any = 0, shared: Any = None) -> Job:
        """A prefix tree of `job` that holds `mapped` wherever there is an entry per lane."""

        def axis(name: str) -> Any:
            return mapped if name in self.varied else shared

        common = dict.fromkeys(("lower", "upper", "integer", "start", "scale"), shared)
        task = replace(job.setup.task, args=axis("args"), **common)
        return Job(Setup(axis("algorithm"), task, shared, shared), axis("seed"), mapped, shared)
