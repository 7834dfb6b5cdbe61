"""Input that would exhaust the memory is refused at once, with the limit."""

import zipfile

import pytest

import jaxswarm as js
from jaxswarm.analysis.reading import trials


@pytest.fixture(autouse=True)
def six_gigabytes(monkeypatch):
    monkeypatch.setattr(trials, "memory_limit", lambda device: 6 * 10**9)


@pytest.mark.parametrize("name", ["large.csv", "large.xlsx"])
def test_a_large_file(name, tmp_path):
    with (tmp_path / name).open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(ValueError, match="holds 2 GB, and the limit is 150 MB"):
        js.analysis.read_trials(tmp_path / name)
    with pytest.raises(ValueError, match="at most 16 MB"):
        js.study.load_study(tmp_path / name)


def test_a_workbook_counts_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr("xl/worksheets/sheet1.xml", bytes(160 * 10**6))
    with pytest.raises(ValueError, match="holds 160 MB"):
        js.analysis.read_trials(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "dims = " + "[" * 100_000 + "]" * 100_000,
        "dims = " + "{a = " * 100_000 + "1" + "}" * 100_000,
        "a." * 30_000 + "a = 1",
        "[" + '"a" . ' * 30_000 + "a]",
        "dims = {" + "'a'." * 30_000 + "a = 1}",
    ],
    ids=["lists", "tables", "a dotted key", "a header", "an inline key"],
)
def test_a_deeply_nested_study(text, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(ValueError, match="at most 100 deep"):
        js.study.load_study(tmp_path / "study.toml")


def test_a_huge_rotation():
    with pytest.raises(ValueError, match="at most 10,000 dimensions"):
        js.study.Study("pso", "sphere", dims=100_000, rotations=1)
