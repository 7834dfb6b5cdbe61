"""`jaxswarm run`."""

import importlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxswarm.cli import options
from jaxswarm.cli.distributed import Peers
from jaxswarm.cli.options import split
from jaxswarm.cli.output import say
from jaxswarm.cli.startup import start_jax


def _list_option(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def _problems(functions: list[str] | None, own: list[str] | None) -> list[str] | None:
    for reference in own or ():
        if ":" not in reference:
            raise ValueError(f"--problem takes file.py:name, got {reference!r}; benchmarks take -f")
    return [*split(functions), *(own or ())] or None


def _study_arguments(file: Path | None, flags: dict[str, Any]) -> dict[str, Any]:
    from jaxswarm.study.grid.study_file import read_study_file

    arguments = read_study_file(file) if file else {}
    arguments |= {name: value for name, value in flags.items() if value is not None}
    if "problems" not in arguments:
        raise ValueError("name what to optimise: -f sphere, --problem file.py:name or a study file")
    return arguments


def _check_report_is_free(out: Path) -> None:
    from jaxswarm.analysis.report.file_names import REPORT_FILES
    from jaxswarm.analysis.report.own_files import check_free

    check_free(out, REPORT_FILES)


def _write_report(out: Path) -> None:
    """It covers the whole folder, which may hold more than was asked for now."""
    from jaxswarm.analysis import write_report
    from jaxswarm.study.store.folder import load_results

    say(f"Trials: {out / 'trials.csv'}")
    say(f"Report: {write_report(load_results(out), out)}")


def _carry_out(arguments: dict[str, Any], out: Path | None, dry_run: bool) -> None:
    from jaxswarm.problems import BENCHMARKS
    from jaxswarm.problems.cec.suites import CEC_FUNCTIONS
    from jaxswarm.study.execution.cluster import is_leader
    from jaxswarm.study.execution.preview import preview
    from jaxswarm.study.execution.run_study import study_results, with_request
    from jaxswarm.study.grid.study import Study

    study = Study(**arguments)
    if out is not None:
        _check_report_is_free(out)
    if dry_run:
        from jaxswarm.cli.summary import print_preview

        print_preview(with_request(study, lambda request: preview(request, out)))
        return
    with ThreadPoolExecutor(1) as pool:
        if out is not None:
            # It takes a second, for which the search need not wait.
            pool.submit(importlib.import_module, "jaxswarm.analysis.report.standard")
        results = study_results(study, out, progress=True)
    if not is_leader():
        return
    from jaxswarm.cli import summary

    summary.print_results(results)
    plain = {name: each for name, each in BENCHMARKS.items() if not each.constrained}
    summary.print_best_points(results, leave_out={**plain, **CEC_FUNCTIONS})
    if out is not None:
        _write_report(out)
    summary.exit_on_failures(results)


def run(
    study: Annotated[
        Path | None, typer.Argument(help="A TOML study file. Options replace its values.")
    ] = None,
    algorithms: options.Algorithms = None,
    functions: Annotated[
        list[str] | None,
        _list_option(
            "--functions",
            "--function",
            "-f",
            metavar="NAMES",
            help="Benchmarks, or the suites classic23, engineering, cec2017 and cec2022.",
        ),
    ] = None,
    problem: Annotated[
        list[str] | None, _list_option(metavar="FILE.py:NAME", help="A Problem of your own.")
    ] = None,
    dim: Annotated[
        list[str] | None, _list_option(metavar="N,...", help="Dimensions; 30 if not given.")
    ] = None,
    trials: options.Trials = None,
    max_evals: options.MaxEvals = None,
    max_iters: options.MaxIters = None,
    target: Annotated[
        float | None, typer.Option(metavar="VALUE", help="Stop a trial once it is this good.")
    ] = None,
    seed: options.Seed = None,
    shift: Annotated[
        list[str] | None,
        _list_option(metavar="S,...", help="Move the optimum: a seed (1), an offset (2.5), none."),
    ] = None,
    rotate: Annotated[
        list[str] | None, _list_option(metavar="S,...", help="Rotate: a seed, or none.")
    ] = None,
    population_size: Annotated[
        str | None, _list_option(metavar="N,...", help="Members, for every algorithm.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        _list_option(
            "--set",
            metavar="KEY=V,...",
            help="A hyperparameter, such as pso.inertia=0.6. Several values are swept.",
        ),
    ] = None,
    out: options.Out = None,
    float32: options.Float32 = False,
    dry_run: options.DryRun = False,
    distributed: options.Distributed = False,
    coordinator: options.Coordinator = None,
    num_processes: options.NumProcesses = None,
    process_id: options.ProcessId = None,
) -> None:
    """Run algorithms on problems, 30 trials each unless told otherwise."""
    flags = {
        "algorithms": split(algorithms) if algorithms else None,
        "problems": _problems(functions, problem),
        "dims": options.numbers("--dim", dim),
        "shifts": options.numbers("--shift", shift),
        "rotations": options.numbers("--rotate", rotate),
        "trials": trials,
        "seed": seed,
        "max_evals": max_evals,
        "max_iters": max_iters,
        "target": target,
        "precision": "float32" if float32 else None,
    }
    arguments = _study_arguments(study, flags)
    peers = None if dry_run else Peers(distributed, coordinator, num_processes, process_id)
    arguments["precision"] = start_jax(arguments.get("precision"), peers)

    from jaxswarm.cli.hyperparameters import with_settings

    sizes = [] if population_size is None else [f"population_size={population_size}"]
    entries = arguments.get("algorithms", [None])
    arguments["algorithms"] = with_settings(entries, [*sizes, *(settings or ())])
    _carry_out(arguments, out, dry_run)
