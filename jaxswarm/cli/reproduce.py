"""`jaxswarm reproduce`."""

from typing import Annotated, Any

import typer

from jaxswarm.cli import options
from jaxswarm.cli.distributed import Peers
from jaxswarm.cli.output import print_table, say
from jaxswarm.cli.startup import start_jax

_MAX_ROWS = 200


def _print_means(verdicts: Any) -> None:
    from jaxswarm.analysis.provenance import footnotes, shown_name
    from jaxswarm.analysis.table_text import cell_text

    lines: list[Any] = []
    for (paper, table), rows in verdicts.groupby(["paper", "table"], sort=False):
        means = rows[rows["statistic"] == "mean"]
        lines.append(f"{paper}, Table {table}")
        for row in (means if len(means) else rows).itertuples():
            case = f"{row.function} D={row.dim}" if row.function else row.statistic
            name = " ".join(filter(None, (case, shown_name(row.algorithm), row.setting)))
            lines.append([name, cell_text(row.published), cell_text(row.measured), row.verdict])
    if len(lines) > _MAX_ROWS:
        say("The tables are too long to print: choose one with --table, or use --out.")
    elif lines:
        print_table(["", "published", "measured", "verdict"], lines)
        for note in footnotes(line[0] for line in lines):
            say(note)


def _print_by(key: str, rows: Any) -> None:
    """The other columns under a heading for each value of `key`."""
    from jaxswarm.analysis.table_text import text_rows

    lines: list[Any] = []
    for heading, own in rows.groupby(key, sort=False):
        lines += [heading, *text_rows(own.drop(columns=key))]
    if lines:
        say()
        print_table(list(rows.columns.drop(key)), lines)


def _print_claims(claims: Any) -> None:
    from jaxswarm.papers.outcome import with_shares

    shares = {"holds": with_shares(claims), "optimum moved": with_shares(claims, "_moved")}
    _print_by("paper", claims[["paper", "claim"]].assign(**shares))


def _print_fits(fits: Any, misses: Any) -> None:
    from jaxswarm.papers.explanation import fit_totals
    from jaxswarm.papers.fits import FITS

    if len(fits):
        _print_by("fit", fit_totals(fits).drop(columns="paper"))
        say()
    for name in fits["algorithm"].unique():
        say(f"{FITS[name].name}: {FITS[name].departure}")
    _print_by("paper", misses)


def reproduce(
    paper: Annotated[str, typer.Argument(help="jdsa, gcsfla, mssa, lmwoa, egolden_stsa or all.")],
    table: Annotated[
        list[str] | None, typer.Option(metavar="N,...", help="Only these tables of the paper.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A small, labelled version: 5 trials, 2 problems.")
    ] = False,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Also run the fits, and count the misses that they remove."),
    ] = False,
    seed: options.Seed = None,
    out: options.Out = None,
    distributed: options.Distributed = False,
    coordinator: options.Coordinator = None,
    num_processes: options.NumProcesses = None,
    process_id: options.ProcessId = None,
) -> None:
    """Run a paper's experiments, and judge each published mean and claim."""
    tables = options.numbers("--table", table)
    start_jax(peers=Peers(distributed, coordinator, num_processes, process_id))
    from jaxswarm import papers
    from jaxswarm.cli.summary import exit_on_failures
    from jaxswarm.study.execution.cluster import is_leader

    found = papers.reproduce(
        paper, out, tables=tables, quick=quick, explain=explain, seed=seed or 0, progress=True
    )
    if not is_leader():
        return
    _print_means(found.verdicts)
    _print_claims(found.claims)
    if explain:
        _print_fits(found.fits, found.misses)
    say()
    for finding in found.findings:
        say(finding)
    if out is not None:
        say(f"Verdicts: {out / 'verdicts.csv'}")
        if explain:
            say(f"Fits: {out / 'fits.csv'}")
        say(f"Report: {out / 'report.html'}")
    exit_on_failures(found.results)
