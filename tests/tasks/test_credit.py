import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varflow
from tests.projects import Project

BOOK = "obligor,ead,pd,lgd,r,sector\na,100,0.1,0.5,0.2,X\nb,50,0.02,1,0.1,Y\n"


def project_with(folder, book, keys="", **files):
    project = Project(folder)
    for name, text in {"book": book, **files}.items():
        (folder / f"{name}.csv").write_text(text)
    project.config.write_text(
        f'[[credit]]\nname = "loans"\npath = "book.csv"\npaths = 100_000\n{keys}'
    )
    return project


def test_a_book_alone_is_a_run_and_is_redone_only_when_it_changes(tmp_path):
    project = project_with(tmp_path, BOOK, 'methods = ["skip", "split", "asrf"]')
    assert "loans: credit risk at 99.9%" in project.run().out
    rows = project.table("credit").query("method == 'skip'")
    assert rows[["var", "expected_loss"]].to_numpy().tolist() == [[50, 6], [50, 6], [100, 6]]
    assert project.table("credit_split")["chosen"].sum() == 3
    assert "Nothing has changed" in project.run().out
    (tmp_path / "book.csv").write_text(BOOK.replace("100", "200"))
    project.run()
    assert "book.csv changed" in project.command("diff").out


@pytest.mark.parametrize(
    ("old", "new", "keys", "message"),
    [
        ("0.02", "2", "", "row 3: pd '2' is outside 0–1; it looks like percent"),
        ("0.5", "-0.5", "", "row 2: lgd '-0.5' is outside 0–1"),
        ("50,", "-50,", "", "row 3: ead '-50' is a negative exposure"),
        ("0.02", "", "", "row 3: pd '' is missing"),
        ("0.2,X", "1,X", "", "row 2: r '1' must be below 1"),
        ("\nb,", "\na,", "", "row 3: obligor 'a' has another PD on row 2"),
        ("lgd", "recovery", "", "no lgd column"),
        (",Y", ",YY", 'correlation = "good.csv"', "row 3: unknown sector 'YY'; did you mean 'Y'?"),
        (
            "",
            "",
            'correlation = "lopsided.csv"',
            "row 'X', column 'Y' (0.5) differs from its mirror",
        ),
        ("", "", 'correlation = "impossible.csv"', "not positive semi-definite"),
        ("", "", "correlation = 1.5", "outside −1 to 1"),
        ("pd", "rating", 'ratings = { "0.1" = 0.1 }', "row 3: unknown rating '0.02'"),
    ],
)
def test_a_bad_book_is_refused_with_the_row_and_cause(tmp_path, old, new, keys, message):
    matrices = {
        "good": "sector,X,Y\nY,0.5,1\nX,1,0.5\n",
        "lopsided": "X,Y\n1,0.5\n0.4,1\n",
        "impossible": ",X,Y,Z\nX,1,0.9,0.9\nY,0.9,1,-0.9\nZ,0.9,-0.9,1\n",
    }
    assert (
        message
        in project_with(tmp_path, BOOK.replace(old, new), keys, **matrices).run(expect=2).err
    )


def test_headers_may_state_their_units(tmp_path):
    header = "Client,Exposure (EUR),PD (bp),LGD in %,Asset correlation [%],sector"
    (tmp_path / "units.csv").write_text(f"{header}\na,100,1000,50,20,X\nb,50,200,100,10,Y\n")
    (tmp_path / "plain.csv").write_text(BOOK)
    units, plain = (
        varflow.credit_risk(tmp_path / name, methods=["asrf"])["credit"][["var", "es"]]
        for name in ("units.csv", "plain.csv")
    )
    pd.testing.assert_frame_equal(units, plain)


def test_loans_to_one_obligor_default_together():
    loans = pd.DataFrame({"obligor": "a", "ead": [10, 30], "pd": 0.03, "lgd": [1, 0.5], "r": 0.0})
    tables = varflow.credit_risk(loans, paths=100_000)
    assert set(tables["credit_distribution"]["loss"]) == {0, 25}


def test_independent_obligors_are_binomial_and_the_adjustment_says_it_is_undefined():
    loans = pd.DataFrame({"ead": np.ones(200), "rating": "B", "lgd": "100%"})
    with pytest.warns(UserWarning, match="granularity: undefined"):
        risk = varflow.credit_risk(
            loans,
            methods=["skip", "importance", "granularity"],
            levels=[0.99],
            r=0,
            ratings={"B": 0.05},
        )["credit"]
    assert risk["var"][:2].tolist() == [stats.binom.ppf(0.99, 200, 0.05)] * 2
    assert risk["var"].isna()[2]


def test_too_few_paths_and_a_low_correlation_are_warned_of(tmp_path):
    keys = 'methods = ["skip", "asrf"]\nlevels = [0.9999]'
    said = project_with(tmp_path, "ead;pd;lgd;r\n1;0,1;0,5;0,01\n", keys).run().out
    assert "too few paths for level 0.9999; use 1,000,000 or more" in said
    assert "r is below 0.05" in said


def test_both_published_books_load_and_run(reference_data, tmp_path):
    folder = reference_data / "benchmarks"
    project = Project(tmp_path)
    project.config.write_text(f"""
        [[credit]]
        name = "csfp"
        path = '{folder / "creditriskplus_portfolio.csv"}'
        ratings = '{folder / "creditriskplus_rating_pd.csv"}'
        sector_columns = ["S1", "S2", "S3"]
        correlation = 0.5
        r = 0.2
        [[credit]]
        name = "gcpm"
        path = '{folder / "gcpm_portfolio.pois.csv"}'
        paths = 100_000
    """)
    assert "Basel's corporate formula" in project.run().out
    gcpm = pd.read_csv(folder / "gcpm_portfolio.pois.csv", sep=";", decimal=",")
    csfp = pd.read_csv(folder / "creditriskplus_portfolio.csv").merge(
        pd.read_csv(folder / "creditriskplus_rating_pd.csv"), left_on="rating", right_on="RATING"
    )
    assert project.table("credit").groupby("book")[
        "expected_loss"
    ].first().tolist() == pytest.approx(
        [csfp.eval("exposure * lgd * PD").sum(), gcpm.eval("EAD * LGD * PD").sum()]
    )
