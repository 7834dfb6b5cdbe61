"""Plots of final values: box plots, and the heat map of a two-parameter grid."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxswarm.analysis.plots.fonts import literal
from jaxswarm.analysis.plots.panels import GREY, label_room, line_style, new_canvas, set_labels
from jaxswarm.analysis.plots.shown_subset import (
    Selection,
    select_contenders,
    select_problems,
    shown_values,
    value_name,
)
from jaxswarm.analysis.plots.value_axis import ValueScale
from jaxswarm.analysis.statistics.cells import Cells, arrange
from jaxswarm.analysis.statistics.descriptive import median, quantiles
from jaxswarm.analysis.table_text import cell_text
from jaxswarm.study.labels import marked
from jaxswarm.study.results import Results

_MAX_HEAT_MAPS = 12
_MAX_GRID_LABELS = 6


def _draw_boxes(axes: Axes, cells: Cells, problem: int, contenders: Selection) -> None:
    boxes, labels = {}, list(contenders.labels)
    for index, contender in enumerate(contenders.numbers):
        scores = cells.scores[cells.rows.get((problem, contender), [])]
        finite = shown_values(cells, problem, scores[np.isfinite(scores)])
        if finite.size:
            boxes[index] = quantiles(finite, [0, 0.25, 0.5, 0.75, 1])
        if finite.size < scores.size or not scores.size:
            remark = f"{scores.size - finite.size} failed" if scores.size else "not run"
            place = axes.get_yaxis_transform()
            axes.text(1.01, index, remark, va="center", size=7, color=GREY, transform=place)
    scale = ValueScale(list(boxes.values()))
    if boxes:
        # Collections draw several times faster than `boxplot`, which makes six lines a box.
        lowest, lower, middle, upper, highest = scale.place(list(boxes.values())).T
        rows, colours = list(boxes), [line_style(index)["color"] for index in boxes]
        axes.hlines(rows, lowest, highest, colors=colours, linewidth=1)
        axes.hlines(rows, lower, upper, colors=colours, linewidth=9, capstyle="butt")
        axes.plot(middle, rows, "o", color="white", markeredgecolor="black", markersize=4.5)
    scale.apply(axes, "x")
    set_labels(axes.yaxis, labels)
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel=f"final {value_name(cells, problem)}")


def plot_boxes(results: Results | pd.DataFrame | Cells) -> Figure:
    """The spread of the final errors: a panel per problem, a box per contender."""
    cells = arrange(results)
    contenders, problems = select_contenders(cells), select_problems(cells)
    notes = ["Dots are medians, boxes span the quartiles, and lines run from best to worst."]
    any_failed = not np.isfinite(cells.scores).all()
    if any_failed:
        notes.append("Failed trials (infeasible or not finite) are counted, not drawn.")
    figure, panels = new_canvas(
        problems.labels,
        panel=(5.5 if len(problems.labels) == 1 else 2.6, 0.3 + 0.2 * len(contenders.labels)),
        margins=(label_room(contenders.labels), 0.7 if any_failed else 0.45),
        names=contenders.labels,
        notes=[*notes, *contenders.notes, *problems.notes],
    )
    for axes, problem in zip(panels, problems.numbers, strict=True):
        _draw_boxes(axes, cells, problem, contenders)
    return figure


def two_parameter_grids(cells: Cells) -> dict[str, list[str]]:
    """For each algorithm that had exactly two hyperparameters varied, their names."""
    swept = [name for name in cells.results.swept if name in cells.trials]
    if len(swept) < 2:
        return {}
    counts = cells.trials.groupby("algorithm", sort=False)[swept].nunique()
    varied = {str(name): list(row.index[row > 1]) for name, row in counts.iterrows()}
    return {name: parameters for name, parameters in varied.items() if len(parameters) == 2}


def _draw_heat_map(
    axes: Axes, cells: Cells, problem: int, rows: np.ndarray, parameters: list[str]
) -> None:
    keys = [cells.trials[name].to_numpy()[rows] for name in parameters]
    medians = pd.Series(cells.scores[rows]).groupby(keys).agg(median).unstack(0)
    scores = medians.to_numpy(dtype=float)
    values = shown_values(cells, problem, scores)
    scale = ValueScale(values)
    higher_is_better = value_name(cells, problem) not in ("error", "value")
    colours = colormaps["viridis" if higher_is_better else "viridis_r"].with_extremes(bad="#d5dae1")
    height, width = scores.shape
    low, high = scale.limits
    mesh = axes.pcolormesh(
        np.arange(width + 1) - 0.5,
        np.arange(height + 1) - 0.5,
        scale.place(values),
        cmap=colours,
        vmin=low,
        vmax=high,
    )
    if np.isfinite(scores).any():
        best_rows, best_columns = np.nonzero(scores == np.nanmin(scores))
        size = min(11, 130 / max(scores.shape))
        axes.plot(best_columns, best_rows, "*", color="white", markeredgecolor="k", markersize=size)
    sides = zip((axes.xaxis, axes.yaxis), parameters, (medians.columns, medians.index), strict=True)
    for axis, name, levels in sides:
        places = range(0, len(levels), -(-len(levels) // _MAX_GRID_LABELS))
        set_labels(axis, [cell_text(levels[place]) for place in places], places)
        axis.set_label_text(name, **literal(name))
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.04, 0, 0.05, 1)))
    scale.label(bar.ax.yaxis)
    bar.ax.tick_params(labelsize=8)
    bar.set_label(f"median {value_name(cells, problem)}", size=8)


def plot_heat_map(results: Results | pd.DataFrame | Cells) -> Figure:
    """The median final error over a grid of two hyperparameters, per algorithm and problem."""
    cells = arrange(results)
    grids = two_parameter_grids(cells)
    if not grids:
        raise ValueError("a heat map needs an algorithm with exactly two hyperparameters varied")
    algorithms = cells.contenders["algorithm"].tolist()
    maps: dict[tuple[int, str], list[np.ndarray]] = {}
    for (problem, contender), rows in cells.rows.items():
        if algorithms[contender] in grids:
            maps.setdefault((problem, algorithms[contender]), []).append(rows)
    shown = list(maps)[:_MAX_HEAT_MAPS]
    notes = ["A star marks the best median. Grey cells did not run, or mostly failed."]
    if len(shown) < len(maps):
        notes.append(f"Showing the first {len(shown)} of {len(maps)} maps.")
    provenance = dict(zip(algorithms, cells.contenders["provenance"], strict=True))
    figure, panels = new_canvas(
        [f"{marked(name, provenance[name])} on {cells.problems['label'][p]}" for p, name in shown],
        panel=(4.2, 3.4) if len(shown) == 1 else (2.25, 2.1),
        margins=(0.8, 1.1),
        notes=notes,
    )
    for axes, (problem, name) in zip(panels, shown, strict=True):
        _draw_heat_map(axes, cells, problem, np.concatenate(maps[problem, name]), grids[name])
    return figure
