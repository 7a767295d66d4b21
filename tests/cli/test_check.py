"""`varflow check` foretells what a run would find, and changes nothing."""

import re

from tests.markets import synthetic_prices
from tests.projects import Project, varflow
from tests.servers import Answer, web_server
from tests.services import SMALL, listening_webhook, loan_book

BOOK = '[[portfolios]]\nname = "fund"\npath = "held.csv"\ncurrency = "USD"\ncalendar = "A"\n'
LIMITS = [
    'series = "A"\nvar = 0.05',
    'series = "AA"\nvar = 0.05',
    'series = "A"\nvar = 5',
    'series = "A"\nvar = 0.05\nlevel = 0.9',
    'series = "A"\nvar = 0.05\nhorizon = 5',
    'series = "A"\nvar = 0.05\nestimator = "gjr"',
    'series = "A"\nvar = 0.05\nholding_method = "sqrt_time"',
    'series = "A"\nvar = 0.5\nhorizon = 10\nholding_method = "sqrt_time"',
    'series = "A"\nmax = 5\nmeasure = "delta"',
    'series = "fund/Rates"\nvar = 500',
    'series = "fund/Stocks"\nmax = 500\nmeasure = "es"',
    'series = "fund"\nmax = 500\nmeasure = "delta"',
    'series = "fund"\nmax = 500\nscenario = "worst day"',
    'series = "fund"\nmax = 500\nscenario = "crash"',
    'series = "loans"\nvar = 500',
    'series = "loans"\nvar = 500\nestimator = "skip"',
    'series = "loans"\nvar = 500\nhorizon = 10',
]


def lines(said, status):
    return re.findall(rf"(?m)^  {status} +(.*)", said.out)


def contents(folder):
    return {path: path.is_dir() or path.read_bytes() for path in folder.rglob("*")}


def fund(folder, more="", held="A"):
    project = Project(folder, A=300)
    source = '[[sources]]\npath = "prices/*.csv"\ncurrency = "USD"'
    project.config.write_text(f"{SMALL}{more}{BOOK}{loan_book(folder)}{source}")
    rows = f"date,desk,symbol,quantity\n2016-02-01,Stocks,A,100\n2016-02-01,Stocks,{held},5\n"
    (folder / "held.csv").write_text(rows)
    return project


def test_it_refuses_the_very_limits_that_a_run_leaves_unchecked(tmp_path):
    project = fund(tmp_path, "".join(f"[[limits]]\n{each}\n" for each in LIMITS))
    said = varflow("check", project.config)
    assert (said.status, project.store.exists()) == (2, False)
    refused = [int(text.split()[1].rstrip(",")) for text in lines(said, "error")]
    assert "did you mean 'A'?" in lines(said, "error")[0]
    project.run()
    statuses = project.table("limits")["status"]
    assert refused == [number for number, each in enumerate(statuses, 1) if each == "unchecked"]
    assert len(refused) == 11

    before = contents(tmp_path)
    project.write_prices("A", synthetic_prices(301))
    before[tmp_path / "prices" / "A.csv"] = (tmp_path / "prices" / "A.csv").read_bytes()
    assert "A: 300 days up to 2016-02-25" in lines(varflow("check", project.config), "ok")
    assert contents(tmp_path) == before


def test_it_names_every_bad_input_at_once(tmp_path):
    with web_server([Answer(403)]) as vendor:
        project = fund(tmp_path, f'[[sources]]\nurl = "{vendor.url}/X.csv"\n', held="NOPE")
        (tmp_path / "loans.csv").write_text("obligor,ead,pd,lgd,r\na,1,7,0.5,0.2\n")
        project.store.write_text("a file in the way")
        said = varflow("check", project.config)
    errors = "\n".join(lines(said, "error"))
    assert said.status == 2
    for cause in ("cannot make files", "answered 403", "NOPE", "held.csv", "loans.csv"):
        assert cause in errors


def test_a_limit_on_a_book_that_is_not_whole_does_not_pass(tmp_path):
    project = fund(tmp_path, '[[limits]]\nseries = "fund/Stocks"\nvar = 500\n', held="NOPE")
    said = varflow("check", project.config)
    assert "limit 1 would be unchecked" in said.out
    assert "limit can be checked" not in said.out


def test_a_test_alert_is_sent_only_on_request(tmp_path):
    with listening_webhook() as hook:
        tables = f'[schedule]\ncron = "0 9 * * 1"\n[alerts]\nwebhook = "{hook.url}"\n'
        project = Project(tmp_path, SMALL + tables, A=300)
        said = varflow("check", project.config)
        assert (said.status, hook.bodies) == (0, [])
        assert "due on Monday" in said.out
        assert varflow("check", project.config, "--test-alert").status == 0
        assert [alert["event"] for alert in hook.take()] == ["varflow.test"]
        hook.replies = [404]
        said = varflow("check", project.config, "--test-alert")
    assert (said.status, lines(said, "error")) == (2, ["the webhook: it answered with status 404"])
    assert not project.store.exists()


def test_addresses_that_cannot_work_are_found_without_sending(tmp_path, monkeypatch):
    monkeypatch.delenv("TEAMS", raising=False)
    tables = '[alerts]\nnotify = ["pigeon://s3cret", "${TEAMS}"]\n'
    said = varflow("check", Project(tmp_path, SMALL + tables, A=300).config)
    first, second = lines(said, "error")
    assert "apprise does not know" in first
    assert "TEAMS is not set" in second
    assert "s3cret" not in said.out
