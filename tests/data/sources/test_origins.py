"""A book's inputs from databases and object storage give what the same files give."""

import io
import json
import socket
import time

import pandas as pd
import pytest
import sqlalchemy

from tests.data.sources.stores import PASSWORD, postgresql, s3_server
from tests.markets import synthetic_prices
from tests.projects import Project
from tests.services import deaf_port, loan_book
from varflow.data.config.loader import validated
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import Source
from varflow.data.sources.origins.registry import origin_of
from varflow.data.sources.reading import read_sources
from varflow.riskmodels.core.errors import InputError

PRICES = pd.concat(
    synthetic_prices(130, seed)[["date", "close"]].round({"close": 3}).assign(symbol=name)
    for seed, name in enumerate(["A", "007"])
).assign(date=lambda rows: rows["date"].dt.date)
DAYS = sorted(set(PRICES["date"]))
HELD = pd.DataFrame(
    {"date": DAYS[110:111] * 2 + DAYS[120:121], "symbol": ["A", "007", "A"], "quantity": [5, -2, 9]}
)
PNL = pd.DataFrame({"date": DAYS[112:], "actual": 1.5})
TABLES = {"prices": PRICES, "held": HELD, "pnl": PNL}
CONFIG = """
estimators = ["hs"]
horizons = [1]
levels = [0.99]
window = 100

[[sources]]
{prices}
currency = "USD"
forecast = false
retries = 0

[[portfolios]]
name = "fund"
calendar = "A"
retries = 0
{book}
"""
QUERIES = """
database = "{0}"
query = "select * from held where date <= :as_of"
pnl = {{ query = "select date, actual from pnl" }}
"""


def figures(project):
    rows = project.table("traffic_lights")[["date", "var", "realized", "actual"]]
    return rows.sort_values("date", ignore_index=True)


def configured(folder, prices, book):
    project = Project(folder)
    project.config.write_text(CONFIG.format(prices=prices, book=book))
    return project


def on_database(folder, url):
    prices = f'database = "{url}"\nquery = "select symbol, date, close from prices"'
    return configured(folder, prices, QUERIES.format(url))


def fill(url):
    engine = sqlalchemy.create_engine(url)
    for name, rows in TABLES.items():
        rows.to_sql(name, engine, index=False, dtype={"close": sqlalchemy.Numeric(12, 3)})
    engine.dispose()


def failure_of(**keys):
    (read,) = read_sources([validated(Source, {"retries": 0, **keys})], len)
    return read.failure


def assert_nowhere(secret, project, said):
    assert secret not in said.out + said.err
    for path in filter(lambda each: each.is_file(), project.store.rglob("*")):
        assert secret.encode() not in path.read_bytes(), path
    assert secret not in "".join(project.table("notices")["text"])


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    book = 'path = "held.csv"\npnl = "pnl.csv"'
    project = configured(tmp_path_factory.mktemp("files"), 'path = "prices.csv"', book)
    for name, rows in TABLES.items():
        rows.to_csv(project.folder / f"{name}.csv", index=False)
    project.run()
    assert figures(project)["actual"].notna().sum() == len(PNL)
    return figures(project)


@pytest.fixture
def sqlite(tmp_path):
    fill(url := f"sqlite:///{tmp_path}/books.db")
    return url


def test_sqlite_gives_the_files_figures_and_the_store_stands_in_when_it_is_gone(
    tmp_path, sqlite, from_files
):
    project = on_database(tmp_path, "sqlite:///books.db")
    project.run()
    pd.testing.assert_frame_equal(figures(project), from_files)

    HELD.to_csv(tmp_path / "held.csv", index=False)
    others = '[[portfolios]]\nname = "other"\ncalendar = "A"\npath = "held.csv"\n'
    project.config.write_text(project.config.read_text() + others)
    (tmp_path / "books.db").unlink()
    assert "books.db/held (query " in project.run(expect=3).err
    assert set(project.manifest()["failures"]) == {"prices", "fund"}
    assert project.table("headlines")["var"].tolist() == [from_files["var"].iloc[-1]]
    assert not (tmp_path / "books.db").exists()


def test_the_date_is_bound(sqlite):
    source = Source(database=sqlite, query="select * from held where date = :as_of")
    origin = origin_of(source, DAYS[120])
    assert pd.read_parquet(io.BytesIO(origin.read(origin.name).data))["quantity"].tolist() == [9]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("select * from price", "no such table: price"),
        ("select * from prices where 0", "gave no rows"),
        ("select * from prices where date > :start", "only :as_of"),
        ("select date, close, close from prices", "two columns named 'close'"),
        ("delete from prices returning *", "readonly"),
        (
            "with recursive n(i) as (select 1 union all select i from n) select max(i) from n",
            "0.5 s",
        ),
    ],
)
def test_a_bad_or_endless_query_fails_with_its_cause(sqlite, query, cause):
    assert cause in failure_of(database=sqlite, query=query, timeout=0.5 if "0.5" in cause else 30)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://risk:{secret}@127.0.0.1:{port}/books",
        "postgresql://risk:x@{secret}@127.0.0.1:{port}/books",
        "postgresql://risk:x/{secret}@127.0.0.1:{port}/books",
        "postgresql://127.0.0.1:{port}/books?user=risk&password={secret}",
        "postgresql://risk:${{SECRET}}@127.0.0.1:{port}/books",
        "nonsense://risk:{secret}@127.0.0.1:{port}/books",
        "${{SECRET}}",
    ],
)
def test_a_database_that_is_down_or_misspelt_shows_no_secret(url, monkeypatch):
    pytest.importorskip("psycopg")
    monkeypatch.setenv("SECRET", "hunter2")
    with deaf_port() as port:
        keys = {"database": url.format(secret="hunter2", port=port), "query": "select 1"}
        failure = failure_of(**keys)
    source = Source(**keys)
    assert failure
    assert "hunter2" not in failure + repr(source) + source.model_dump_json()


def test_a_server_that_never_answers_is_given_up():
    pytest.importorskip("psycopg")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"postgresql://risk@127.0.0.1:{mute.getsockname()[1]}/books"
        assert "no whole reply within 0.2 s" in failure_of(
            database=url, query="select 1", timeout=0.2
        )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"query": "select 1"}, "go together"),
        ({"database": "sqlite://", "path": "a.csv"}, "needs a `query`"),
        ({"database": "sqlite://", "query": "select 1", "path": "a.csv"}, "either a `path` or"),
        ({"path": "a.csv", "pnl": {"sql": "select 1"}}, "pnl: give a file, an address"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        validated(Portfolio, {"name": "fund", **keys})


@pytest.mark.server
def test_postgresql(tmp_path, from_files, monkeypatch):
    with postgresql() as port:
        fill(sqlalchemy.URL.create("postgresql", "risk", PASSWORD, "127.0.0.1", port, "postgres"))
        monkeypatch.setenv("BOOKS_PASSWORD", PASSWORD)
        url = f"postgresql://risk:${{BOOKS_PASSWORD}}@127.0.0.1:{port}/postgres"
        project = on_database(tmp_path, url)
        assert_nowhere(PASSWORD, project, project.run())
        pd.testing.assert_frame_equal(figures(project), from_files)

        assert "read-only" in failure_of(database=url, query="delete from prices returning *")
        assert "within 0.5 s" in failure_of(database=url, query="select pg_sleep(600)", timeout=0.5)
        monkeypatch.setenv("BOOKS_PASSWORD", "not-the-password")
        monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("it was tried again"))
        refused = failure_of(database=url, query="select 1", retries=3)
        assert "password authentication failed" in refused
        assert "not-the-password" not in refused


@pytest.mark.server
def test_s3(tmp_path, from_files, monkeypatch):
    def put(key, rows):
        client.put_object(Bucket="risk", Key=key, Body=rows.to_csv(index=False).encode())

    with s3_server() as client:
        client.create_bucket(Bucket="risk")
        for symbol, rows in PRICES.groupby("symbol"):
            put(f"prices/{symbol}.csv", rows[["date", "close"]])
        put("pnl.csv", PNL)
        monkeypatch.setenv("BUCKET", "risk")
        book = 'path = "s3://${BUCKET}/held/*.csv"\npnl = "s3://risk/pnl.csv"'
        project = configured(tmp_path, 'path = "s3://risk/prices/*.csv"', book)
        for day, rows in HELD.groupby("date"):  # the second evening must see the new file
            put(f"held/{day}.csv", rows.drop(columns="date"))
            said = project.run()
        pd.testing.assert_frame_equal(figures(project), from_files)
        assert_nowhere("dummy-secret", project, said)
        assert project.manifest()["symbols"]["A"] == "s3://risk/prices/A.csv"
        assert "s3://${BUCKET}/held/*.csv" in json.dumps(project.manifest()["inputs"])

        assert failure_of(path="s3://risk/gone.csv") == "s3://risk/gone.csv: it does not exist"
        assert failure_of(path="s3://risk/gone/*.csv") == "no file matches s3://risk/gone/*.csv"
        assert "/*.csv" in failure_of(path="s3://risk/prices")
        with socket.create_server(("127.0.0.1", 0)) as mute:
            monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{mute.getsockname()[1]}")
            monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
            assert "within 0.5 s" in failure_of(path="s3://risk/pnl.csv", timeout=0.5)


def test_an_unknown_protocol_is_named():
    assert "Protocol not known: nowhere" in failure_of(path="nowhere://a/b.csv")


def test_loans_from_a_query_are_the_files(tmp_path):
    project = Project(tmp_path)
    project.config.write_text(table := loan_book(tmp_path))
    project.run()
    from_file = project.table("credit")
    engine = sqlalchemy.create_engine(f"sqlite:///{tmp_path}/loans.db")
    pd.read_csv(tmp_path / "loans.csv").to_sql("loans", engine, index=False)
    engine.dispose()
    (tmp_path / "loans.csv").unlink()
    query = 'database = "sqlite:///loans.db"\nquery = "select * from loans"'
    project.config.write_text(table.replace('path = "loans.csv"', query))
    project.run()
    assert project.table("credit")["var"].tolist() == from_file["var"].tolist()
