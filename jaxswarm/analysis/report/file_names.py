"""The names of a report's files. It loads quickly, since a command checks them first."""

from collections.abc import Iterable

from jaxswarm.analysis.report.unrecorded_files import PAGE


def page_files(tables: Iterable[str], figures: Iterable[str]) -> list[str]:
    """The names of a page's files, given the stems of its tables and figures."""
    return [
        PAGE,
        *(f"tables/{stem}.{suffix}" for stem in tables for suffix in ("csv", "md", "tex")),
        *(f"figures/{stem}.{suffix}" for stem in figures for suffix in ("png", "pdf")),
    ]


# All that the report can write, so that a command can look for the user's files before it runs.
REPORT_FILES = page_files(
    ("means", "summary", "errors-cec20*", "ranks", "win-tie-loss", "tests", "shift", "timings"),
    ("boxes", "heat-map", "convergence", "ecdf", "critical-difference", "shift"),
)
