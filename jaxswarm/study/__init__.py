"""A grid of runs: its file, its runner and its store."""

from jaxswarm.study.execution.run_study import run_study, study_results
from jaxswarm.study.grid.study import Study
from jaxswarm.study.grid.study_file import load_study
from jaxswarm.study.results import Results
from jaxswarm.study.store.folder import load_results

__all__ = ["Results", "Study", "load_results", "load_study", "run_study", "study_results"]
