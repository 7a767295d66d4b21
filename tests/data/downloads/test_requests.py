"""Retries, certificates and secrets of a download, against servers on loopback."""

import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.servers import (
    Answer,
    private_certificate,
    trust_as_the_system,
    web_server,
    without_proxies_or_own_certificates,
)
from tests.services import SMALL, deaf_port
from varflow.data.config.sources import Source
from varflow.data.sources.addresses import file_name, without_secrets
from varflow.data.sources.origins.registry import origin_of
from varflow.riskmodels.core.errors import InputError

PRICES = Answer(200, "date,close\n2020-01-02,1\n")
KEY = "9f8e7d6c5b4a39281706f5e4"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    without_proxies_or_own_certificates(monkeypatch)
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    return pauses


def fetch(url, **keys):
    origin = origin_of(Source(url=url, **keys))
    return origin.read(origin.name).data.decode()


def busy(retry_after, status=429):
    return Answer(status, "", (("Retry-After", retry_after),))


def test_a_pause_is_the_backoff_or_what_the_server_asks_for(pauses):
    in_a_minute = format_datetime(datetime.now(UTC) + timedelta(seconds=61), usegmt=True)
    with web_server([busy(in_a_minute, 503), busy(17), busy(1), busy("soon"), PRICES]) as server:
        assert fetch(server.url, retries=4) == PRICES.body
    assert pauses == [pytest.approx(55, abs=6), 17, 8, 16]


def test_a_server_that_asks_for_hours_is_not_waited_for(pauses):
    with web_server([busy(7200)]) as server, pytest.raises(InputError, match="pause of 7,200 s"):
        fetch(server.url)
    assert pauses == []


def test_a_refused_connection_is_named():
    cause = r"connection refused \(tried 4 times\)"
    with deaf_port() as port, pytest.raises(InputError, match=cause):
        fetch(f"http://127.0.0.1:{port}/a.csv")


def test_a_proxy_that_wants_a_login_is_named(monkeypatch):
    with web_server([Answer(407)]) as proxy, deaf_port() as port:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        with pytest.raises(InputError, match="proxy refused the connection with status 407"):
            fetch(f"https://127.0.0.1:{port}/a.csv", retries=0)


def test_a_private_root_is_named_until_the_system_trusts_it(tmp_path, monkeypatch, pauses):
    certificate = private_certificate(tmp_path)
    with web_server([PRICES], certificate) as server:
        with pytest.raises(InputError, match=r"not trusted: self.signed .*SSL_CERT_FILE"):
            fetch(server.url)
        assert pauses == []
        trust_as_the_system(monkeypatch, certificate)
        assert fetch(server.url) == PRICES.body


def test_ssl_cert_file_is_trusted_and_still_checked(tmp_path, monkeypatch):
    for days_left in (1, -1):
        (folder := tmp_path / str(days_left)).mkdir()
        monkeypatch.setenv(
            "SSL_CERT_FILE", str(certificate := private_certificate(folder, days_left))
        )
        with web_server([PRICES], certificate) as server:
            if days_left > 0:
                assert fetch(server.url) == PRICES.body
                continue
            with pytest.raises(InputError, match=r"certificate has expired$"):
                fetch(server.url)


def test_secrets_come_from_the_environment_and_reach_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PLAN", "plan/hush")
    monkeypatch.setenv("TOKEN", "hush+a/b&c=")

    def prices(asked):
        seed = len(parse_qs(urlsplit(asked.path).query)["code"][0])
        return Answer(200, synthetic_prices(300, seed).to_csv(index=False))

    with web_server(prices) as server:
        sources = "".join(
            f'[[sources]]\nsymbol = "{code}"\n'
            f'url = "{server.url}/${{PLAN}}/{KEY}/eod?code={code}&token=${{TOKEN}}"\n'
            'headers = { Authorization = "Bearer ${TOKEN}", X-Client = "hush" }\n'
            for code in ("X", "YY")
        )
        project = Project(tmp_path, SMALL + sources, A=300)
        said = project.run()
    first = min(server.asked, key=lambda asked: asked.path)
    assert first.path == f"/plan/hush/{KEY}/eod?code=X&token=hush%2Ba%2Fb%26c%3D"
    assert (first.headers["authorization"], first.headers["x-client"]) == (
        "Bearer hush+a/b&c=",
        "hush",
    )
    assert len([origin for origin in project.manifest()["inputs"] if server.url in origin]) == 2
    stored = b"".join(path.read_bytes() for path in project.store.rglob("*") if path.is_file())
    for secret in ("hush", KEY):
        assert secret not in said.out + said.err
        assert secret.encode() not in stored


def test_a_missing_variable_is_named(monkeypatch):
    monkeypatch.delenv("VENDOR_URL", raising=False)
    with pytest.raises(InputError, match="variable VENDOR_URL is not set"):
        fetch("${VENDOR_URL}")


def test_headers_follow_a_redirect_only_to_the_same_server():
    with web_server([PRICES]) as other:
        moved = [Answer(302, "", (("Location", to),)) for to in ("/moved", other.url)]
        with web_server(moved) as home:
            assert fetch(home.url, headers={"X-Key": "k"}) == PRICES.body
    assert [asked.headers.get("x-key") for asked in home.asked + other.asked] == ["k", "k", None]


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        (f"/v6/{KEY}/history/USD", "/v6/*/history/USD"),
        ("/apikey/short/SPY.csv", "/apikey/*/SPY.csv"),
        ("/token=short/SPY.csv", "/*/SPY.csv"),
        ("/123e4567-e89b-12d3-a456-426614174000/a.csv", "/*/a.csv"),
        ("/q?s=spy&apikey=short&short", "/q?s=spy&apikey=*&*"),
    ],
)
def test_what_may_be_a_key_is_hidden(address, shown):
    assert without_secrets(f"https://u:p@host{address}").partition("#")[0] == f"https://host{shown}"


@pytest.mark.parametrize(
    "address",
    [
        "/graph/fredgraph.csv?id=DGS10",
        "/service/data/EXR/D.USD.EUR.SP00.A?format=csvdata",
        "/ftp/F-F_Research_Data_5_Factors_2x3_daily_CSV.zip",
        "/funds/IE00B4L5Y983/${KEY}/nav.csv?token=${TOKEN}",
    ],
)
def test_an_ordinary_address_is_shown_whole(address):
    assert without_secrets(f"https://host{address}") == f"https://host{address}"


def test_a_key_never_becomes_a_symbol():
    assert file_name(f"https://host/export/{KEY}").name == ""
    assert file_name(f"https://host/{KEY}/SPY.csv").name == "SPY.csv"
