"""The published values that ship with the package."""

from functools import cache
from importlib import resources

import pandas as pd


@cache
def published_rows(name: str) -> pd.DataFrame:
    """The rows of a paper's file. All callers share the frame, so none may change it."""
    with resources.files("jaxswarm.papers").joinpath("published", f"{name}.csv").open("rb") as file:
        rows = pd.read_csv(file, dtype=str, keep_default_na=False)
    return rows.rename(columns={"function": "label", "name": "function"}).assign(
        table=rows["table"].astype(int),
        dim=pd.array([int(dim) if dim else None for dim in rows["dim"]], "Int64"),
        value=[float(value or "nan") for value in rows["value"]],
    )
