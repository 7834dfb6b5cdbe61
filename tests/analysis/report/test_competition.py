import statistics

import pandas as pd
import pytest

from jaxswarm.analysis.report.standard import report_sections
from tests.analysis.synthetic import frame


def error_tables(trials):
    sections = {section.title: section.items for section in report_sections(trials)}
    return {table.title: table.frame for table in sections.get("Competition tables", [])}


def test_each_algorithm_suite_and_dimension_has_its_errors_in_numeric_order():
    values = {"cec2017_f10": [101, 102, 106], "cec2017_f9": [100 + 9e-9, 100 - 1e-12, 100.5]}
    values |= {"cec2022_f1": [100, 100, 100], "sphere": [100, 100, 100]}
    trials = frame({(a, f): v for a in "ab" for f, v in values.items()}, optimum=100.0, dim=10)
    tables = error_tables(pd.concat([trials, trials.assign(dim=30, optimum=0.0)]))
    assert set(tables) == {
        f"Errors of {name} on CEC{year} (D={dim})"
        for name in "ab"
        for year in (2017, 2022)
        for dim in (10, 30)
    }
    table = tables["Errors of b on CEC2017 (D=10)"].set_index("function")
    assert list(table.index) == ["F9", "F10"]
    assert list(table) == ["Best", "Worst", "Median", "Mean", "Std"]
    assert table.loc["F10"].tolist() == pytest.approx([1, 6, 2, 3, 7**0.5])
    expected = [0, 0.5, 0, 0.5 / 3, statistics.stdev([0, 0, 0.5])]
    assert table.loc["F9"].tolist() == pytest.approx(expected, rel=1e-12, abs=0)
    assert tables["Errors of a on CEC2022 (D=30)"]["Mean"].tolist() == [100]


def test_without_an_optimum_there_is_no_error():
    assert error_tables(frame({("a", "cec2017_f1"): [100.0]})) == {}
