import datetime

import openpyxl
import pytest

from jaxswarm.analysis import read_trials

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["Algorithm", "Function", "Run", "Best"]
ROWS = [["粒子群", "001", 1, 1.234], ["粒子群", "001", 2.0, -1.5e-200]]


@pytest.fixture
def read(tmp_path):
    def read(sheets, change=lambda book: None, **options):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "a.xlsx")
        trials = read_trials(tmp_path / "a.xlsx", **options).trials
        return trials[["algorithm", "function", "trial", "best"]].to_numpy().tolist()

    return read


@pytest.mark.parametrize("decimal", [None, ","])
def test_stored_values_are_read_under_a_title_and_through_merged_cells(read, decimal):
    def change(book):
        book["s"].merge_cells("A4:A5")
        book["s"]["D4"].number_format = "0.0"

    assert read({"s": [["My runs"], [], HEADER, *ROWS]}, change, decimal=decimal) == ROWS


def test_a_sheet_per_function_with_a_column_per_algorithm(read):
    sheets = {
        name: [["Run", "A", "B"], [1, 0.5, value]] for name, value in (("f", 1.5), ("g", 2.5))
    }
    assert read(sheets) == [
        ["A", "f", 1, 0.5],
        ["B", "f", 1, 1.5],
        ["A", "g", 1, 0.5],
        ["B", "g", 1, 2.5],
    ]
    assert read(sheets, sheet="g") == [["A", "g", 1, 0.5], ["B", "g", 1, 2.5]]
    with pytest.raises(ValueError, match="unknown sheet 'h'"):
        read(sheets, sheet="h")


def test_a_sheet_per_algorithm(read):
    with pytest.warns(UserWarning, match="each sheet's name"):
        found = read({name: [HEADER[1:], ["f", 1, 0.5]] for name in "AB"})
    assert found == [["A", "f", 1, 0.5], ["B", "f", 1, 0.5]]


def test_sheets_with_the_same_trial_numbers_are_not_pooled(read):
    with pytest.warns(UserWarning, match="'worksheet'"):
        found = read({"10D": [HEADER, *ROWS], "30D": [HEADER, *ROWS]})
    assert {row[1] for row in found} == {"001 (worksheet=10D)", "001 (worksheet=30D)"}


def test_a_summary_sheet_and_a_hidden_one_are_left_out_with_a_word(read):
    sheets = {"means": [["Algorithm", "Function", "Best", "Mean"], ["a", "f", 1, 2]]}
    sheets |= {"old": [HEADER, *ROWS], "runs": [HEADER, *ROWS]}
    with pytest.warns(UserWarning, match="Left out") as caught:
        assert read(sheets, lambda book: setattr(book["old"], "sheet_state", "hidden")) == ROWS
    assert ["summary" in str(caught[0].message), "hidden" in str(caught[1].message)] == [True] * 2


@pytest.mark.parametrize(
    ("best", "message"),
    [
        ("=1+1", "formula in D2 .* no stored result"),
        ("#DIV/0!", "sheet 's': line 2: best is '#DIV/0!'"),
        (datetime.date(2024, 5, 1), "line 2: best is '2024-05-01"),
    ],
)
def test_a_cell_without_a_number_is_named(read, best, message):
    with pytest.raises(ValueError, match=message):
        read({"s": [HEADER, ["a", "f", 1, best]]})
