"""`jaxswarm report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxswarm.cli.errors import complain
from jaxswarm.cli.output import say

_HISTORIES = "iohanalyzer.csv"


def _read(source: Path, file_options: dict[str, Any]) -> Any:
    from jaxswarm.analysis import read_trials
    from jaxswarm.study.store.folder import MANIFEST, Store

    if not source.exists():
        raise FileNotFoundError(f"there is no file or folder {source}")
    if source.is_dir() and (manifest := (store := Store(source)).read_manifest()):
        for name in file_options:
            raise ValueError(f"--{name} applies to a file, and {source} is a results folder")
        results, planned = store.load(manifest), sum(entry.trials for entry in manifest.cells)
        if len(results.trials) < planned:
            complain("warning", f"{source} has {len(results.trials):,} of its {planned:,} trials")
        return results
    if source.is_dir() and not (source / "trials.csv").exists():
        raise FileNotFoundError(f"{source} has neither {MANIFEST} nor trials.csv")
    return read_trials(source / "trials.csv" if source.is_dir() else source, **file_options)


def report(
    source: Annotated[Path, typer.Argument(help="A results folder, or trials as CSV or .xlsx.")],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="Where to write report.html.")
    ],
    title: Annotated[str | None, typer.Option(help="The page's heading.")] = None,
    target: Annotated[
        float | None, typer.Option(metavar="ERROR", help="The error that counts as a success.")
    ] = None,
    optimum: Annotated[
        float | None, typer.Option(metavar="VALUE", help="The optimum, where a file gives none.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="A CSV's code page, such as cp1252.")] = None,
    decimal: Annotated[str | None, typer.Option(help="A CSV's decimal mark: . or ,")] = None,
    sheet: Annotated[str | None, typer.Option(help="Read only this sheet of a workbook.")] = None,
    renumber: Annotated[
        bool, typer.Option("--renumber", help="Count every row of a file as its own trial.")
    ] = False,
    iohanalyzer: Annotated[
        bool, typer.Option("--iohanalyzer", help="Also write the histories for IOHanalyzer.")
    ] = False,
) -> None:
    """Write statistics, tables and plots for trials that were run here or elsewhere."""
    from jaxswarm.analysis import write_report
    from jaxswarm.analysis.iohanalyzer import iohanalyzer_rows
    from jaxswarm.analysis.report.standard import write_standard_page
    from jaxswarm.study.store.csv_text import csv_bytes

    def given(**values: Any) -> dict[str, Any]:
        return {name: v for name, v in values.items() if v is not None and v is not False}

    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file; --out needs a folder")
    file_options = given(
        optimum=optimum, encoding=encoding, decimal=decimal, renumber=renumber, sheet=sheet
    )
    results = _read(source, file_options)
    page_options = given(title=title, target=target)
    if iohanalyzer:
        histories = {_HISTORIES: csv_bytes(iohanalyzer_rows(results))}
        page = write_standard_page(results, out, histories, **page_options)
        say(f"Histories: {out / _HISTORIES}")
    else:
        page = write_report(results, out, **page_options)
    say(f"Report: {page}")
