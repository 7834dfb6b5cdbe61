"""Giving the benchmarks of one dimension a single objective, and so each algorithm one program."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.arrays import signature
from jaxswarm.core.job import Job
from jaxswarm.problems.suite import Member, Suite, member_of
from jaxswarm.run.engine.identity import users_code
from jaxswarm.run.survey import survey


def _ignores_noise(job: Job) -> bool:
    """Whether the algorithm takes the same steps if it is not told that the objective is noisy."""
    kind = type(job.algorithm)
    if job.reports_mean or kind.specialize is not Algorithm.specialize:
        return False
    # Built-in ones say so, since two traces would slow every run. A test holds them to it.
    asks = getattr(kind, "asks_about_noise", False)
    if asks or not any(users_code(job.algorithm)):
        return not asks
    try:
        quiet = job._replace(task=job.task.replace(noisy=False))
        return survey(job, keys=False) == survey(quiet, keys=False)
    except Exception:  # Running it meets the same error, and reports it.
        return False


def joined(jobs: Sequence[Job], in_segments: bool, most_members: Sequence[int]) -> list[Job]:
    """The same jobs, with a `Suite` wherever several benchmarks can share one.

    In segments, the members also share their batches, and so their budget. A batch must have room
    for a lane of each. A CPU gains nothing from joining CEC functions, which are one objective.
    """
    groups: dict[Any, dict[int, tuple[Member, Any]]] = defaultdict(dict)
    ignores: dict[Any, bool] = {}
    for index, job in enumerate(jobs):
        member, args = member_of(job.task) or (None, None)
        if member is None or (member.recipe is not None and not in_segments):
            continue
        kind = signature((job.algorithm, args, job.task.lower)), job.task.maximize
        if member.noisy and kind not in ignores:
            ignores[kind] = _ignores_noise(job)
        if member.noisy and not ignores[kind]:
            continue
        limits = tuple(np.asarray(limit).item() for limit in job.budget) if in_segments else None
        groups[kind, limits][index] = member, args
    shared = list(jobs)
    for group in groups.values():
        members = tuple(sorted({member for member, _ in group.values()}))
        if len(members) == 1 or (in_segments and len(members) > most_members[min(group)]):
            continue
        suite = Suite(members, in_segments)
        for index, (member, args) in group.items():
            number = np.int32(members.index(member))
            task = jobs[index].task.replace(fun=suite, args=args, member=number, noisy=False)
            shared[index] = jobs[index]._replace(task=task)
    return shared
