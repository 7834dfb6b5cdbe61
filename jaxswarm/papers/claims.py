"""Checks of the papers' claims. Each says in how many cases one holds, and on what figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxswarm.analysis.provenance import shown_name
from jaxswarm.analysis.statistics.descriptive import expected_running_time
from jaxswarm.papers.evidence import Evidence, Sample
from jaxswarm.papers.paper import Finding
from jaxswarm.papers.verdict import SOLVED


def _all_of(passed: Sequence[bool], what: str) -> Finding:
    return Finding(int(sum(passed)), len(passed), f"{sum(passed)} of {len(passed)} {what}")


def _lowest(figures: pd.Series, who: str, what: str) -> Finding:
    """Each rival is a case."""
    others = figures.drop(who)
    rival = f"{shown_name(str(others.idxmin()))} {others.min():.3g}"
    evidence = f"{what} {figures[who]:.3g}; best other: {rival}"
    return Finding(int((figures[who] <= others).sum()), len(others), evidence)


def ranks_first(evidence: Evidence, who: str | None = None) -> Finding:
    return _lowest(evidence.mean_ranks, who or evidence.own, "mean rank")


def has_least_error(evidence: Evidence) -> Finding:
    return _lowest(evidence.mean_absolute_errors, evidence.own, "error")


def beats_each_overall(evidence: Evidence) -> Finding:
    wins = [evidence.duel(rival).outcome == "win" for rival in evidence.rivals]
    return _all_of(wins, "rivals beaten at 0.05")


def wins_every_test(evidence: Evidence) -> Finding:
    """As in the paper, two samples of one repeated value are no test."""
    wins = [
        evidence.duel(rival, case).outcome == "win"
        for case, samples in evidence.samples.items()
        for rival in evidence.rivals
        if np.ptp([samples[rival].values, samples[evidence.own].values]) != 0
    ]
    return _all_of(wins, "tests won at 0.05")


def always_succeeds(evidence: Evidence) -> Finding:
    rates = evidence.cells.loc[evidence.cells["algorithm"] == evidence.own, "measured"]
    return _all_of((rates == 100).tolist(), "functions without a miss")


def improves_on(evidence: Evidence, base: str) -> Finding:
    means = evidence.mean_errors
    lower = means.drop(columns=base).lt(means[base], axis=0)
    return _all_of(lower.to_numpy().ravel().tolist(), f"means below those of {base}")


def solves(evidence: Evidence, functions: Sequence[str]) -> Finding:
    errors = evidence.mean_errors[evidence.own]
    named = errors[errors.index.get_level_values(0).isin(functions)]
    return _all_of((named <= SOLVED).tolist(), "mean errors at most 1e-8")


def matches_the_print(evidence: Evidence) -> Finding:
    verdicts = evidence.cells.loc[evidence.cells["verdict"] != "", "verdict"]
    return _all_of((verdicts != "worse").tolist(), "means not judged worse")


def _running_time(sample: Sample) -> float:
    hits = np.where(sample.reached_target, sample.evaluations, np.inf)
    return expected_running_time(hits, sample.evaluations)


def arrives_first(evidence: Evidence) -> Finding:
    """By evaluations, since seconds depend on the machine."""
    sooner = [
        _running_time(samples[evidence.own]) < _running_time(samples[rival])
        for samples in evidence.samples.values()
        for rival in evidence.rivals
    ]
    return _all_of(sooner, "targets in fewer expected evaluations")
