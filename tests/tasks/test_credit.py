import hashlib
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varflow
from tests.projects import Project
from varflow.api import credit_risk as api
from varflow.data.readers.spellings import first_spellings
from varflow.tasks import credit as stage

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


def test_a_book_saved_during_the_run_is_assessed_as_it_was_hashed(tmp_path, monkeypatch):
    project, fingerprint = project_with(tmp_path, BOOK), stage.fingerprint

    def save_meanwhile(*parts):
        (tmp_path / "book.csv").write_text(BOOK.replace("100", "200"))
        return fingerprint(*parts)

    monkeypatch.setattr(stage, "fingerprint", save_meanwhile)
    for text, expected_loss in ((BOOK, 6), (BOOK.replace("100", "200"), 11)):
        project.run()
        manifest = (tmp_path / "store" / "latest" / "manifest.json").read_text()
        assert hashlib.sha256(text.encode()).hexdigest() in manifest
        assert project.table("credit")["expected_loss"][0] == expected_loss


def test_a_missing_file_fails_its_own_book_alone(tmp_path):
    project = project_with(tmp_path, BOOK, '[[credit]]\nname = "other"\npath = "gone.csv"')
    said = project.run(expect=3)
    assert "gone.csv does not exist" in said.out + said.err
    assert set(project.table("credit")["book"]) == {"loans"}


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("Acme Ltd", "ACME  LIMITED.", True),
        ("Société Générale S.A.", "Societe Generale SA", True),
        ("Smith & Co", "Smith and Company", True),
        ("ＡＢＣ（株）", "abc株式会社", True),
        ("<b>A &amp; B</b>&nbsp;", "A and B", True),
        ("Loan-12", "loan 12", True),
        ("A-1-12", "A-11-2", False),
        ("1.1", "11", False),
        ("B+", "B-", False),
        ("B", "B-", False),
        ("Acme Ltd", "Acme Inc", False),
        ("バンク", "ハンク", False),
    ],
)
def test_which_names_are_one(one, other, alike):
    assert first_spellings([one, other]).tolist() == [0, 0 if alike else 1]


@pytest.mark.parametrize("field", ["obligor", "sector"])
def test_spellings_of_one_name_are_warned_of_and_merged_on_request(field):
    loans = pd.DataFrame({"obligor": list("abcd"), "sector": "x", "ead": 25, "pd": 0.02, "lgd": 1})
    keys = {"r": 0.3, "correlation": 0.0, "paths": 100_000, "levels": [0.99]}
    spelled = loans.assign(**{field: ["Acme Ltd", "ACME LTD", "Acme Ltd.", "Other"]})
    with pytest.warns(UserWarning, match=f"one {field} .*'Acme Ltd' = 'ACME LTD' = 'Acme Ltd.'"):
        apart = varflow.credit_risk(spelled, **keys)["credit"]
    with warnings.catch_warnings(action="error"):
        merged = varflow.credit_risk(spelled, merge_spellings=True, **keys)["credit"]
    mended = varflow.credit_risk(loans.assign(**{field: ["Acme Ltd"] * 3 + ["Other"]}), **keys)
    pd.testing.assert_frame_equal(merged, mended["credit"])
    assert apart["es"][0] < merged["es"][0]


def test_names_that_look_the_same_are_one_obligor():
    names = ["Müller GmbH", "Müller\N{NO-BREAK SPACE}GmbH", "Mu\N{COMBINING DIAERESIS}ller  GmbH"]
    loans = pd.DataFrame({"obligor": names, "ead": 1, "pd": 0.1, "lgd": 1, "r": 0.1})
    assert varflow.credit_risk(loans, methods=["asrf"])["credit_concentration"]["obligors"][0] == 1


def test_files_by_name_with_ratings_and_sectors_spelled_otherwise(tmp_path):
    files = {
        "book": "Client,Limit,Grade,LGD %,r,sector\na,100,bb,50,0.2,x\nb,50,BB+,100,0.1,Y.\n",
        "ratings": "rating;pd\nBB;0,1\nBB+;0,02\n",
        "matrix": "sector,X,Y\nY,0.5,1\nX,1,0.5\n",
        "plain": BOOK,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    book, ratings, matrix, plain = (str(tmp_path / name) for name in files)
    with pytest.raises(varflow.InputError, match="`columns`, under the key ead"):
        varflow.credit_risk(book, ratings=ratings)
    tables = varflow.credit_risk(
        book, ratings=ratings, correlation=matrix, columns={"ead": "Limit"}, paths=100_000
    )
    expected = varflow.credit_risk(plain, correlation=0.5, paths=100_000)
    pd.testing.assert_frame_equal(tables["credit"], expected["credit"])


def test_the_api_is_typed():
    loans = pd.DataFrame({"ead": [1], "pd": 0.1, "lgd": 1, "r": 0.1})
    assert list(varflow.credit_risk(loans, methods=["asrf"])) == [*api.CreditTables.__annotations__]
    with pytest.raises(varflow.InputError, match="book must be a path or a pandas frame, not list"):
        varflow.credit_risk([1, 2])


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
