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


def _print_claims(claims: Any) -> None:
    from jaxswarm.analysis.table_text import cell_text

    lines: list[Any] = []
    for paper, rows in claims.groupby("paper", sort=False):
        lines.append(paper)
        lines += [
            [r.claim, cell_text(r.holds), cell_text(r.holds_moved)] for r in rows.itertuples()
        ]
    if lines:
        say()
        print_table(["claim", "holds", "optimum moved"], lines)


def reproduce(
    paper: Annotated[str, typer.Argument(help="jdsa, gcsfla, mssa, lmwoa, egolden_stsa or all.")],
    table: Annotated[
        list[str] | None, typer.Option(metavar="N,...", help="Only these tables of the paper.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A small, labelled version: 5 trials, 2 problems.")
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

    found = papers.reproduce(paper, out, tables=tables, quick=quick, seed=seed or 0, progress=True)
    if not is_leader():
        return
    _print_means(found.verdicts)
    _print_claims(found.claims)
    say()
    for finding in found.findings:
        say(finding)
    if out is not None:
        say(f"Verdicts: {out / 'verdicts.csv'}")
        say(f"Report: {out / 'report.html'}")
    exit_on_failures(found.results)
