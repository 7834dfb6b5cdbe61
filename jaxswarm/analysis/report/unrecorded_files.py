"""Knowing our files by their names and contents, in a folder written before they were recorded."""

import base64
import csv
import html
import re
from pathlib import Path

from jaxswarm.study.store.csv_text import unprotect
from jaxswarm.study.store.folder import MANIFEST

PAGE = "report.html"
FOLDERS = ("tables", "figures")

_PAGE_MARKS = ("content=\"default-src 'none'; img-src data:;", '<section id="findings">')
_VALUES = "table,function,algorithm,setting,statistic,published,measured,"
_HEADERS = {
    "verdicts.csv": _VALUES + "verdict,paper,label,",
    "moved.csv": _VALUES + "paper,label,",
    "claims.csv": "paper,table,claim,holds,evidence,holds_moved,evidence_moved",
    "audit.csv": "algorithm,ratio,biased,box_ratio,box_biased,moved_error,setting,provenance",
    "iohanalyzer.csv": "evaluations,best,function,algorithm,dim,run\n",
}
# The page does not link to what was left by a report before it, or by an interrupted one.
_OF_A_PAPER = r"(jdsa|gcsfla|mssa|lmwoa|egolden_stsa)-(table|figure)-\d[a-z-]*"
_STEMS = {
    "tables": "means|summary|ranks|win-tie-loss|tests|shift|timings|audit(-errors)?"
    "|verdicts|claims",
    "figures": "boxes|heat-map|convergence|ecdf|critical-difference|shift|bias",
}


def _text(path: Path) -> str:
    return path.read_bytes().decode(errors="replace") if path.is_file() else ""


def _table_files(stem: Path, page: str) -> list[str]:
    """The suffixes that are ours. A user's own table hardly comes in our three forms."""
    table, markdown, latex = (_text(stem.with_suffix(end)) for end in (".csv", ".md", ".tex"))
    is_ours = {
        ".md": markdown.startswith("### "),
        ".tex": latex.startswith(r"% \usepackage{booktabs"),
    }
    if not all(is_ours.values()) and f'href="tables/{stem.name}.csv"' not in page:
        return []
    names = next(csv.reader([table[:50_000].partition("\n")[0].replace("\r", "")]), [])
    shown = html.unescape(page + markdown).replace("\\", "")
    headings = (unprotect(name).replace("\\", "") for name in names if name.rstrip("_") != "note")
    is_ours[".csv"] = bool(names) and all(
        f">{name}</th>" in shown or f"| {name} |" in shown for name in headings
    )
    return [suffix for suffix in is_ours if is_ours[suffix]]


def _figure_files(stem: Path, page: str) -> list[str]:
    """Our PDFs alone lack Matplotlib's date, and the page holds a copy of each PNG."""
    pdf, png = _text(stem.with_suffix(".pdf")), stem.with_suffix(".png")
    is_ours = {".pdf": "/Creator (Matplotlib" in pdf and "/CreationDate" not in pdf}
    if png.is_file() and f'href="figures/{png.name}"' in page:
        is_ours[".png"] = f'base64,{base64.b64encode(png.read_bytes()).decode()}"' in page
    else:
        is_ours[".png"] = is_ours[".pdf"] and "Matplotlib version" in _text(png)
    return [suffix for suffix in is_ours if is_ours[suffix]]


def recognised_files(folder: Path) -> list[str]:
    """None, unless the folder has our page or is a results folder."""
    page = _text(folder / PAGE)
    page = page if all(mark in page for mark in _PAGE_MARKS) else ""
    if not page and not (folder / MANIFEST).exists():
        return []
    names = [PAGE] if page else []
    names += [name for name, header in _HEADERS.items() if _text(folder / name).startswith(header)]
    for inner, own_suffixes in zip(FOLDERS, (_table_files, _figure_files), strict=True):
        for stem in {path.stem for path in folder.glob(f"{inner}/*")}:
            is_linked = f'href="{inner}/{stem}.' in page
            if is_linked or re.fullmatch(f"{_STEMS[inner]}|{_OF_A_PAPER}", stem):
                names += [
                    f"{inner}/{stem}{end}" for end in own_suffixes(folder / inner / stem, page)
                ]
    return names
