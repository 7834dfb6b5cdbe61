"""A batch of trials as pure functions: start them, advance them, read their results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.core.arrays import array_module, int_dtype
from jaxswarm.core.budget import Budget
from jaxswarm.core.door import Allowance, remaining
from jaxswarm.core.problem import Task
from jaxswarm.core.random import fold
from jaxswarm.core.state import Setup, State, init_state, step_state, usual_promotion
from jaxswarm.core.tape import Tape
from jaxswarm.run.result import History, Result, Status


class Job(NamedTuple):
    """The inputs of a batch. `trial` has an entry per lane; `Plan.varied` says what else does."""

    setup: Setup
    seed: Any
    trial: Any
    horizon: Any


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
    """

    lanes: int
    history_size: int = 256
    keep_positions: bool = False
    varied: frozenset[str] = frozenset()
    devices: tuple[Any, ...] = ()
    split_kernels: bool = False

    @property
    def width(self) -> int:
        return self.lanes * max(len(self.devices), 1)

    def job_axes(self, job: Job, mapped: Any = 0, shared: Any = None) -> Job:
        """A prefix tree of `job` that holds `mapped` wherever there is an entry per lane."""

        def axis(name: str) -> Any:
            return mapped if name in self.varied else shared

        task = Task(shared, shared, shared, axis("args"), job.setup.task.definition)
        return Job(Setup(axis("algorithm"), task, shared, shared), axis("seed"), mapped, shared)


class Carry(NamedTuple):
    """Trials in flight. Every array has a leading axis of lanes."""

    state: State
    words: Array
    running: Array
    nit: Array
    last_gain: Array
    cost_at_gain: Array
    last_record: Array
    history: History


def _is_running(budget: Budget, state: State, nit: Array, last_gain: Array) -> Array:
    left = remaining(state._ledger, Allowance(budget.max_evals, budget.target_cost))
    return (left > 0) & (nit < budget.max_iters) & (nit - last_gain < budget.stall_iters)


def _snapshot(plan: Plan, setup: Setup, state: State) -> History:
    fun = state.best_fun
    if setup.task.definition.constrained:
        fun = jnp.where(state.violation > 0, setup.task.definition.sign * jnp.inf, fun)
    positions = setup.algorithm.positions(state.swarm) if plan.keep_positions else None
    return History(state.nfev, fun, positions)


def _record_index(iteration: Array, horizon: Array, size: int) -> Array:
    """Records thin out as the square root of time, since early progress is the fastest."""
    share = iteration.astype(np.float32) / jnp.maximum(horizon, 1).astype(np.float32)
    spaced = jnp.ceil((size - 1) * jnp.sqrt(jnp.minimum(share, 1))).astype(iteration.dtype)
    return jnp.minimum(jnp.minimum(iteration, horizon), spaced)


def start(plan: Plan, job: Job, tape: Tape | None = None) -> tuple[Carry, Tape | None]:
    """Evaluate the first population of each lane."""

    def lane(job: Job, tape: Tape | None) -> tuple[Carry, Tape | None]:
        words = fold(job.seed, job.trial)
        state, tape = init_state(job.setup, words, tape)
        zero = state.iteration
        history = jax.tree.map(
            lambda first: jnp.broadcast_to(first, (plan.history_size, *first.shape)),
            _snapshot(plan, job.setup, state),
        )
        running = _is_running(job.setup.budget, state, zero, zero)
        return Carry(
            state, words, running, zero, zero, state._ledger.best_cost, zero, history
        ), tape

    with usual_promotion():
        return jax.vmap(lane, (plan.job_axes(job), 0))(job, tape)


def _step(
    plan: Plan, job: Job, carry: Carry, iteration: Array, tape: Tape | None
) -> tuple[Carry, Tape | None]:
    """One iteration of all lanes. `iteration` is not batched, so a `cond` on it stays a branch."""
    index = _record_index(iteration + 1, job.horizon, plan.history_size)

    def lane(job: Job, carry: Carry, tape: Tape | None) -> tuple[Carry, History, Tape | None]:
        budget, running = job.setup.budget, carry.running
        # A finished lane keeps moving, but the door admits none of its points.
        gated = budget._replace(max_evals=jnp.where(running, budget.max_evals, 0))
        state = replace(carry.state, iteration=iteration)
        state, tape = step_state(job.setup._replace(budget=gated), state, carry.words, tape)
        nit, cost = carry.nit + running, state._ledger.best_cost
        gained = cost < carry.cost_at_gain - budget.stall_tol
        last_gain = jnp.where(gained, nit, carry.last_gain)
        carry = carry._replace(
            state=replace(state, iteration=carry.state.iteration),
            running=running & _is_running(budget, state, nit, last_gain),
            nit=nit,
            last_gain=last_gain,
            cost_at_gain=jnp.where(gained, cost, carry.cost_at_gain),
            last_record=jnp.where(running, index, carry.last_record),
        )
        return carry, _snapshot(plan, job.setup, state), tape

    with usual_promotion():
        carry, records, tape = jax.vmap(lane, (plan.job_axes(job), 0, 0))(job, carry, tape)
    history = jax.tree.map(
        lambda kept, new: lax.dynamic_update_index_in_dim(kept, new, index, 1),
        carry.history,
        records,
    )
    return carry._replace(history=history), tape


def _at(carry: Carry, iteration: Array) -> Carry:
    lanes = jnp.broadcast_to(iteration, carry.nit.shape)
    return carry._replace(state=replace(carry.state, iteration=lanes))


def step_once(plan: Plan, job: Job, carry: Carry, tape: Tape | None) -> tuple[Carry, Tape | None]:
    iteration = jnp.max(carry.state.iteration)
    carry, tape = _step(plan, job, carry, iteration, tape)
    return _at(carry, iteration + 1), tape


def advance(plan: Plan, job: Job, carry: Carry, until: Array) -> Carry:
    """Iterate until every lane has stopped, or up to iteration `until`."""

    def unfinished(loop: tuple[Array, Carry]) -> Array:
        return (loop[0] < until) & jnp.any(loop[1].running)

    def iterate(loop: tuple[Array, Carry]) -> tuple[Array, Carry]:
        iteration, carry = loop
        return iteration + 1, _step(plan, job, carry, iteration, None)[0]

    iteration, carry = lax.while_loop(unfinished, iterate, (jnp.max(carry.state.iteration), carry))
    return _at(carry, iteration)


def run_to_end(plan: Plan, job: Job) -> Carry:
    """The whole run as one traceable function."""
    return advance(plan, job, start(plan, job)[0], job.setup.budget.max_iters)


def without_swarm(carry: Carry) -> Carry:
    return carry._replace(state=replace(carry.state, swarm=None))


def read_result(job: Job, carry: Carry, if_running: Status = Status.RUNNING) -> Result:
    """The result of each lane, with NumPy unless the carry is traced."""
    budget, state = job.setup.budget, carry.state
    xp, cost = array_module(carry, budget), state._ledger.best_cost
    reasons = {
        Status.NOT_FINITE: ~xp.isfinite(cost),
        Status.INFEASIBLE: state.violation > 0,
        Status.TARGET: cost <= budget.target_cost,
        if_running: carry.running,
        Status.MAX_EVALS: state.nfev >= budget.max_evals,
        Status.MAX_ITERS: carry.nit >= budget.max_iters,
    }
    status = xp.select(list(reasons.values()), [int(s) for s in reasons], int(Status.STALLED))
    length = min(carry.history.nfev.shape[1], int(job.horizon) + 1)
    records = xp.minimum(xp.arange(length)[None], carry.last_record[:, None])
    lanes = xp.arange(len(cost))[:, None]
    history = jax.tree.map(lambda kept: kept[lanes, records], carry.history)
    return Result(
        x=state.best_x,
        fun=state.best_fun,
        violation=state.violation,
        nfev=state.nfev,
        nit=carry.nit,
        status=status.astype(np.int32),
        history=history,
    )


def map_lanes(function: Callable[..., Any], *trees: Any) -> Any:
    """Apply `function` to NumPy copies of matching leaves."""
    return jax.tree.map(lambda *leaves: function(*map(np.asarray, leaves)), *trees)
