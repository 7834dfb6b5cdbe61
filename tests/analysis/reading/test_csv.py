import numpy as np
import pandas as pd
import pytest

from jaxswarm.analysis import read_trials
from jaxswarm.study.store.csv_text import write_csv
from tests.analysis.synthetic import AWKWARD_NAMES, grid, study

HEADER = "algorithm,function,dim,trial,best,evaluations\n"
BODY = "粒子群,sphere,30,0,1.5e-200,80000\nNA,001,30,1,-1234.5,80000\n"
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SHORT = "algorithm,function,best\n"


VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "semicolons": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "thousands": EUROPEAN.replace("1234", "1.234").replace("80000", "80.000"),
    "spaced thousands": EUROPEAN.replace("80000", "80\xa0000"),
    "declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "capitals": HEADER.upper() + BODY,
    "other names": CLEAN.replace("trial", "Run").replace("best", "Best Fitness"),
    "padding": CLEAN.replace(",", " , "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "title": 'My "best" results, 2024\n\n' + CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "minus": CLEAN.replace("-", "\u2212"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "header again": CLEAN + "# second part\n" + HEADER,
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_reads_the_same_however_it_was_saved(read, name):
    assert read(VARIANTS[name]).to_dict("split")["data"] == [
        ["粒子群", "sphere", 30, 0, 1.5e-200, 80000],
        ["NA", "001", 30, 1, -1234.5, 80000],
    ]


def test_gbk_is_recognised_but_not_silently(read):
    with pytest.warns(UserWarning, match="GBK"):
        assert read(CLEAN.encode("gbk")).equals(read(CLEAN))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1251") for name in ("Генетический", "ГАРС", "Рой частиц")),
        *((name, "cp949") for name in ("유전자", "입자 군집")),
        ("遺伝的", "cp932"),
        ("遺伝的アルゴリズム", "euc_jp"),
        ("Γενετικό", "cp1253"),
        ("粒子群", "big5"),
    ],
)
def test_another_code_page_is_asked_for_and_not_taken_for_gbk(read, name, encoding):
    content = f"{SHORT}{name},f,1\n".encode(encoding)
    with pytest.raises(ValueError, match=r"line 2: .* name its encoding"):
        read(content)
    assert read(content, encoding=encoding)["algorithm"].tolist() == [name]


def test_our_own_file_reads_back_exactly(tmp_path):
    columns = {"setting": "", "shift": "-0.20", "maximize": False, "status": "stalled", "F": 0.1}
    trials = study([*AWKWARD_NAMES, "'=x", 'a,"b"\nc'], trials=2, **columns).trials
    trials.loc[:3, "best"] = [np.inf, np.nan, 5e-324, 1.234]
    trials.loc[0, "optimum"] = np.nan
    write_csv(trials, tmp_path / "trials.csv")
    found = read_trials(tmp_path / "trials.csv").trials
    pd.testing.assert_frame_equal(found, trials, check_exact=True)


def test_swept_columns_are_recovered(tmp_path):
    write_csv(grid(), tmp_path / "trials.csv")
    assert read_trials(tmp_path / "trials.csv").swept == ("beta", "s")


def test_absent_columns_are_filled_in(read):
    trials = read(SHORT + "a,f,1\nb,f,2\na,f,3\n")
    assert trials["trial"].tolist() == [0, 0, 1]
    assert trials[["dim", "evaluations"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (SHORT, "line 1: no trials"),
        (b"PK\x03\x04", "workbook"),
        ("Title\nalgorithm,function,score\n", "line 2: .* lacks best"),
        ("algorithm,function,best,BEST\n", "line 1: two columns are named 'best'"),
        (SHORT + "\na,f,oops\n", "line 3: best is 'oops'; write a number"),
        (SHORT + "a,f,10²\n", "line 2: best is '10²'"),
        (HEADER + "a,f,30,0,0.5,80.000\n", "line 2: evaluations '80.000' .* thousands"),
        (SHORT + "a,f,\n", "line 2: best is empty"),
        (SHORT + ",f,1\n", "line 2: algorithm is empty"),
        (SHORT + "a,f,1,5\n", "line 2: .* 4 cells for 3 columns"),
        (HEADER + "a,f,30,0,1.2", "line 2: .* add its evaluations"),
        (HEADER + "a,f,2.5,0,1,9\n", "line 2: dim is '2.5'"),
        (SHORT + 'a,f,"1,5"\na,f,2.5\n', "line 2: best '1,5' .* line 3: best '2.5'"),
        ('best,function,algorithm\n1,f,"a\n2,f,b\n', "line 2: .* never closed"),
    ],
)
def test_a_fault_is_named_with_its_line(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message", "option", "column", "expected"),
    [
        (SHORT + 'a,f,"1,234"', "line 2: best '1,234'", {"decimal": "."}, "best", [1234]),
        (SHORT + 'a,f,"1,234"', "thousands", {"decimal": ","}, "best", [1.234]),
        ("algorithm;function;best\na;f;1.234", "thousands", {"decimal": ","}, "best", [1234]),
        (CLEAN + BODY, "line 4: .* also on line 2", {"renumber": True}, "trial", [0, 0, 1, 1]),
        (SHORT.encode() + b"L\xe9vy,f,1", "line 2", {"encoding": "cp1252"}, "algorithm", ["Lévy"]),
    ],
)
def test_an_ambiguous_file_needs_an_option(read, content, message, option, column, expected):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **option)[column].tolist() == expected


def test_an_optimum_can_be_supplied(read):
    assert read(CLEAN, optimum=0)["optimum"].tolist() == [0, 0]
    assert read(CLEAN, optimum={"001": -2})["optimum"].fillna(9).tolist() == [9, -2]
    with pytest.raises(ValueError, match="did you mean 'sphere'"):
        read(CLEAN, optimum={"spere": 0})


def test_names_that_look_the_same_are_one_and_near_ones_are_pointed_out(read):
    assert read(SHORT + "L\xe9vy DE,f,1\nLe\u0301vy\xa0DE,f,2\n")["trial"].tolist() == [0, 1]
    with pytest.warns(UserWarning, match=r"'PSO' and 'pso\.' count as different"):
        read(SHORT + "PSO,f,1\npso.,f,2\n")
