"""The standard report on a set of trials."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from jaxswarm.analysis.plots.final_values import plot_boxes, plot_heat_map, two_parameter_grids
from jaxswarm.analysis.plots.progress import plot_convergence, plot_ecdf
from jaxswarm.analysis.plots.rankings import plot_bias, plot_critical_difference
from jaxswarm.analysis.report import tables
from jaxswarm.analysis.report.blocks import Figure, Section, Table
from jaxswarm.analysis.report.competition import error_tables
from jaxswarm.analysis.report.findings import findings
from jaxswarm.analysis.report.page import write_page
from jaxswarm.analysis.statistics.cells import Cells, arrange
from jaxswarm.analysis.statistics.comparison import TARGET, check_target, mean_shift_ratios
from jaxswarm.study.results import Results

_TITLE = "Optimisation results"
_MAX_BIAS_ROWS = 60


def _comparison(cells: Cells) -> list[Table | Figure]:
    items: list[Table | Figure] = []
    if len(cells.contenders) > 1 and len(cells.shared_ranks):
        items.append(tables.ranks_table(cells))
        diagram = partial(plot_critical_difference, cells)
        items.append(Figure("critical-difference", "Critical-difference diagram", diagram))
    return [*items, *tables.duel_tables(cells)]


def _progress(cells: Cells, target: float) -> list[Figure]:
    ecdf = partial(plot_ecdf, cells, target=target)
    if cells.results.history is None:
        caption = "These trials have no histories, so there are no convergence curves."
        return [Figure("ecdf", "Final errors reached (ECDF)", ecdf, caption)]
    return [
        Figure("convergence", "Convergence", partial(plot_convergence, cells)),
        Figure("ecdf", "Targets reached (ECDF)", ecdf, "Higher and further left is better."),
    ]


def _shift(cells: Cells) -> list[Table | Figure]:
    found = tables.shift_tables(cells)
    if not found:
        return []
    ratios = mean_shift_ratios(cells).rename_axis("algorithm").reset_index()
    caption = "The geometric mean of each contender's ratios."
    if len(ratios) > _MAX_BIAS_ROWS:
        caption += f" Showing the largest {_MAX_BIAS_ROWS} of {len(ratios)}."
    chart = partial(plot_bias, ratios.head(_MAX_BIAS_ROWS))
    return [Figure("shift", "Growth of the error", chart, caption), *found]


def report_sections(
    results: Results | pd.DataFrame | Cells, *, target: float = TARGET
) -> list[Section]:
    """The sections that apply to these trials. Figures are drawn only when a page is written."""
    check_target(target)
    cells = arrange(results)
    boxes = Figure("boxes", "Box plots", partial(plot_boxes, cells))
    heat_map = Figure("heat-map", "Heat map", partial(plot_heat_map, cells))
    sections = [
        Section("Failures", cells.results.failures),
        Section("Results", [tables.means_table(cells), boxes, tables.summary_table(cells, target)]),
        Section("Competition tables", error_tables(cells)),
        Section("Hyperparameters", [heat_map] if two_parameter_grids(cells) else []),
        Section("Progress", _progress(cells, target)),
        Section("Comparison", _comparison(cells)),
        Section("Moving the optimum", _shift(cells)),
        Section("Time", tables.timing_tables(cells)),
    ]
    return [section for section in sections if section.items]


def report_findings(
    results: Results | pd.DataFrame | Cells, *, target: float = TARGET
) -> list[str]:
    """The sentences that the report leads with."""
    return findings(arrange(results), target)


def write_standard_page(
    results: Results | pd.DataFrame,
    out_dir: str | os.PathLike[str],
    beside: Mapping[str, bytes],
    title: str = _TITLE,
    target: float = TARGET,
) -> Path:
    """`write_report`, with more files for the folder."""
    if isinstance(results, Results) and results.trials.empty and results.failures:
        failures = [Section("Failures", results.failures)]
        return write_page(out_dir, title, ["Every run failed."], failures, results.about, beside)
    cells = arrange(results)
    sections, leads = report_sections(cells, target=target), findings(cells, target)
    return write_page(out_dir, title, leads, sections, cells.results.about, beside)


def write_report(
    results: Results | pd.DataFrame,
    out_dir: str | os.PathLike[str],
    *,
    title: str = _TITLE,
    target: float = TARGET,
) -> Path:
    """Write a self-contained `report.html`, with `tables/` and `figures/`, and return its path.

    The tables and figures of an earlier report there are replaced or removed.

    Args:
        results: A study's results, or a frame with at least `algorithm`, `function` and `best`.
        out_dir: The folder to write in; it is made if need be.
        title: The page's heading.
        target: The error at which a trial counts as a success.

    Raises:
        FileExistsError: It would overwrite a file that jaxswarm did not write. Nothing is written.
    """
    return write_standard_page(results, out_dir, {}, title, target)
