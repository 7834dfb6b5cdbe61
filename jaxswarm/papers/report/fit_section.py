"""The part of the page that sets the fits beside the faithful algorithms."""

from collections.abc import Sequence

import pandas as pd

from jaxswarm.analysis.report.blocks import Section, Table
from jaxswarm.papers.explanation import NOTICE, fit_totals, miss_totals
from jaxswarm.papers.fits import FITS
from jaxswarm.papers.outcome import Outcome

FIT_TABLES = ("misses", "fits", "fits-full")

_MISSES = (
    "A miss is a mean judged worse. A stand-in is a reconstruction of a rival, so its misses say "
    "little about the published method."
)
_EFFECTS = (
    "A match is a mean that is reproduced, or solved on both sides. A fit removes a miss where it "
    "is not worse; overshot counts those of them where it is better than published. It spoils a "
    "match that it does not keep. Means with the optimum moved are set against the same published "
    "values. error_ratio is the geometric mean of the fit's error over the faithful one, both "
    "floored at 1e-8."
)


def fit_section(outcomes: Sequence[Outcome], rows: pd.DataFrame) -> Section:
    tag = " (quick)" * outcomes[0].programme.quick
    misses = miss_totals(outcomes, rows)
    tables = [Table("misses", f"Misses and fits{tag}", misses, _MISSES, [NOTICE])]
    if len(rows):
        ran = [FITS[name] for name in rows["algorithm"].unique()]
        notes = [NOTICE, *(f"{fit.name}: {fit.departure}" for fit in ran)]
        shown = rows.drop(columns=["algorithm", "size"])
        colours = rows[["effect"]].map(
            {"removed": "win", "overshot": "better", "spoiled": "loss"}.get
        )
        tables += [
            Table("fits", f"What each fit does{tag}", fit_totals(rows), _EFFECTS, notes),
            Table("fits-full", f"Each fit's means{tag}", shown, "", notes, colours, folded=True),
        ]
    return Section("Fits", tables)
