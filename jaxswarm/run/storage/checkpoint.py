"""Saving and loading: a state of `bind`, and the checkpoint of a long `minimize`."""

import json
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxswarm.core.arrays import float_dtype
from jaxswarm.core.objective import objective_values
from jaxswarm.core.problem import Problem
from jaxswarm.core.state import State
from jaxswarm.run.engine.trial import Carry, Job, Plan
from jaxswarm.run.storage import archive
from jaxswarm.run.storage.describe import (
    describe_algorithm,
    describe_problem,
    digest,
    first_difference,
)


def save_state(path: archive.Path, state: State) -> None:
    """Write a state of `bind`, or a batch of them, atomically and without pickle."""
    if not isinstance(state, State):
        raise TypeError(f"call save_state(path, state) with a State, got {type(state).__name__}")
    archive.write_archive(path, "state", state, {})


def load_state(path: archive.Path, like: State) -> State:
    """Read a saved state. `like` is any state of the same binding, such as `init(key)`."""
    arrays, _ = archive.read_archive(path, "state")
    return jax.device_put(archive.fill_tree(path, arrays, like))


class Checkpoint:
    """The file of one `minimize` call. It refuses to resume, or to replace, another run's."""

    def __init__(self, path: archive.Path, problem: Problem, job: Job, plan: Plan) -> None:
        self._path, self._job, self._trials = Path(path), job, len(job.trial)
        if not self._path.parent.is_dir():
            raise FileNotFoundError(f"the checkpoint's folder {self._path.parent} does not exist")
        setup = job.setup
        about = {
            "precision": float_dtype().name,
            "algorithm": describe_algorithm(setup.algorithm),
            "problem": describe_problem(problem),
            "budget": {name: str(limit) for name, limit in setup.budget._asdict().items()},
            "seed": np.asarray(job.seed).tolist(),
            "trials": self._trials,
            "x0": digest(setup.x0),
            "history_size": plan.history_size,
        }
        self._about = json.loads(json.dumps(about))

    def save(self, carry: Carry) -> None:
        archive.write_archive(self._path, "checkpoint", carry, self._about)

    def load(self, lanes: Any) -> Carry | None:
        """The saved trials, or None if there is no file. `lanes` gives the shapes of a batch."""
        if not self._path.exists():
            return None
        arrays, about = archive.read_archive(self._path, "checkpoint")
        self._refuse(first_difference(about, self._about))
        like = jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct((self._trials, *leaf.shape[1:]), leaf.dtype), lanes
        )
        carry = archive.fill_tree(self._path, arrays, like)
        self._refuse(self._changed_objective(carry))
        return carry

    def _changed_objective(self, carry: Carry) -> str | None:
        """Code cannot be compared, but a traced objective can be asked for the saved value."""
        task, state = self._job.setup.task, carry.state
        saved = state.best_fun[0]
        if task.definition.host or task.definition.noisy or not np.isfinite(saved):
            return None
        x = state._ledger.best_x[:1]
        now = jax.jit(objective_values)(task, x, np.zeros((1, 2), np.uint32))[0]
        slack = float(np.finfo(saved.dtype).eps) ** 0.5
        if np.isclose(now, saved, rtol=slack, atol=slack):
            return None
        return f"the objective at the best point was {saved} and is now {now}"

    def _refuse(self, difference: str | None) -> None:
        if difference:
            raise ValueError(
                f"{self._path} is the checkpoint of another run: {difference}. "
                "Restore that setting, or choose another path"
            )
