"""Each kind of destination, against a stand-in that keeps its rules."""

import json
import ssl
import time

import pytest

from tests.chats import chat, discord, google_chat, mail_server, only_loopback, slack, teams
from tests.servers import (
    Answer,
    private_certificate,
    trust_as_the_system,
    web_server,
    without_proxies_or_own_certificates,
)
from varflow.data.config.operations import Alerts
from varflow.tasks.delivery.chat_and_mail import service_at
from varflow.tasks.delivery.message import Message
from varflow.tasks.delivery.webhook import misplaced
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.notify import Notifier

BREACH = Alert("limit.breached", "A: its VaR of 3.10% is over its limit of 3.00%", "A")
REPORTS = "https://127.0.0.1:4200/reports"
INVOKE = "/triggers/manual/paths/invoke?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=s"
CHATS = [teams, google_chat, discord, slack]


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    without_proxies_or_own_certificates(monkeypatch)
    only_loopback(monkeypatch)
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    return pauses


@pytest.fixture
def certificate(tmp_path, monkeypatch):
    trust_as_the_system(monkeypatch, path := private_certificate(tmp_path))
    return path


def send(*alerts, **settings):
    about = {"store": "/srv/rates/store", "run_id": "20200102-183000", "as_of": "2020-01-02"}
    message = Message.of("20200102-183000", alerts or [BREACH], about)
    problems = Notifier(Alerts(reports_url=REPORTS, **settings), None).send(message)
    assert "s3cret" not in str(problems)
    return problems


@pytest.mark.parametrize("rules", CHATS)
def test_a_chat_shows_the_alert_and_its_link(rules, monkeypatch, certificate):
    with chat(rules, monkeypatch, certificate) as service:
        assert send(notify=[service.address]) == []
    (text,) = service.shown
    assert BREACH.message in text
    assert f"{REPORTS}/20200102-183000" in text
    assert ssl.SSLContext.__module__ == "ssl"


@pytest.mark.parametrize("rules", CHATS)
def test_of_the_chats_only_slack_shows_the_webhooks_body(rules, monkeypatch, certificate):
    with chat(rules, monkeypatch, certificate) as service:
        problems = send(webhook=f"{service.url}/?sig=s3cret")
    assert (bool(service.shown), bool(problems)) == (
        rules is slack,
        rules in (google_chat, discord),
    )


@pytest.mark.parametrize(
    ("address", "service"),
    [
        (f"https://a.westus.logic.azure.com:443/workflows/b1{INVOKE}", "Teams"),
        (
            f"https://a.api.powerplatform.com/powerautomate/automations/direct/workflows/b{INVOKE}",
            "Teams",
        ),
        ("https://chat.googleapis.com/v1/spaces/AAA/messages?key=k&token=t", "Google Chat"),
        ("https://discord.com/api/webhooks/123/abc", "Discord"),
        ("https://hooks.slack.com/services/T1/B2/abc", "Slack"),
        ("mailto://bank.example?smtp=relay.example&from=a@bank.example&to=b@bank.example", "Mail"),
    ],
)
def test_the_address_that_a_service_gives_is_recognised(address, service):
    """By its text alone: nothing is sent."""
    assert service in str(service_at(address).service_name)


def test_a_webhook_that_belongs_under_notify_is_recognised():
    """By its text alone."""
    assert "Teams" in misplaced("https://prod-1.westus.logic.azure.com:443/workflows/a")
    assert "Teams" in misplaced("https://a.b.environment.api.powerplatform.com/powerautomate")
    assert misplaced("https://hooks.slack.com/services/a") is None


@pytest.mark.parametrize("rules", CHATS)
def test_a_bad_night_fits_with_its_breach_first_and_no_mention(rules, monkeypatch, certificate):
    name = "@everyone <!channel> <@1> <at>Al</at> <users/all> [a](b)"
    stale = [Alert("series.stale", f"{name} {n} is stale{'.' * 80}", name) for n in range(400)]
    with chat(rules, monkeypatch, certificate) as service:
        assert send(*stale, BREACH, notify=[service.address]) == []
    (text,) = service.shown
    shown = text.count("is stale")
    assert text.index(BREACH.message) < text.index("is stale")
    assert f"and {400 - shown} more ({400 - shown} series.stale)" in text
    assert REPORTS in text
    its_own = {teams: ["<at>"], google_chat: ["<users/"]}.get(rules, [])
    assert [
        each for each in ["@everyone", "<!channel", "<@1", "](b)", *its_own] if each in text
    ] == []


@pytest.mark.parametrize("key", ["notify", "webhook"])
def test_retry_after_is_kept_to_and_a_refusal_is_not_repeated(
    key, monkeypatch, certificate, pauses
):
    with chat(slack, monkeypatch, certificate) as service:
        settings = {"notify": [service.address]} if key == "notify" else {"webhook": service.url}
        service.refusals = [Answer(429, "", (("Retry-After", 33),)), Answer(503)]
        assert send(**settings) == []
        assert (len(service.shown), pauses) == (1, [33, 2])
        service.refusals = [Answer(404), Answer(404)]
        (problem,) = send(**settings)
    assert problem.endswith("did not take 1 alert: it answered with status 404")
    assert len(service.refusals) == 1


@pytest.mark.parametrize("key", ["notify", "webhook"])
def test_an_unknown_certificate_is_named(key, monkeypatch, tmp_path):
    with chat(teams, monkeypatch, private_certificate(tmp_path)) as service:
        settings = {"notify": [service.address]} if key == "notify" else {"webhook": service.url}
        (problem,) = send(**settings)
        assert "certificate is not trusted: self" in problem
        assert service.asked == []
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "proxy.pem"))
        send(**settings)
        assert len(service.asked) == 1


def test_mail_goes_over_tls_with_a_password_from_the_environment(monkeypatch, certificate):
    with mail_server(certificate) as server:
        monkeypatch.delenv("MAIL_PASSWORD", raising=False)
        assert "MAIL_PASSWORD is not set" in send(notify=[server.address])[0]
        monkeypatch.setenv("MAIL_PASSWORD", "s3cret")
        assert "refused the login with code 535" in send(notify=[server.address])[0]
        monkeypatch.setenv("MAIL_PASSWORD", "p@ss/word")
        assert send(BREACH, Alert("series.stale", "<b>B</b>"), notify=[server.address]) == []
        (problem,) = send(notify=[f"{server.address},gone@bank.example"])
    assert "reached only some recipients" in problem
    mail, _ = server.mails
    assert (mail["To"], mail["Subject"]) == (
        "desk@bank.example",
        "varflow: 2 alerts as of 2020-01-02 (rates)",
    )
    assert mail.get_content_type() == "text/plain"
    assert mail.get_content().splitlines()[:2] == [BREACH.message, "<b>B</b>"]


def test_the_webhooks_body_is_as_released_with_a_link(monkeypatch):
    with web_server([Answer()]) as server:
        monkeypatch.setenv("HOOK", server.url)
        assert send(webhook="${HOOK}") == []
    link = f"{REPORTS}/20200102-183000"
    assert json.loads(server.asked[0].body) == {
        "text": f"varflow: {BREACH.message}\n{link}",
        "store": "/srv/rates/store",
        "run_id": "20200102-183000",
        "as_of": "2020-01-02",
        "report": link,
        "alerts": [{"event": "varflow.limit.breached", "series": "A", "message": BREACH.message}],
    }
    assert server.asked[0].headers["idempotency-key"] == "20200102-183000"


def test_an_address_that_apprise_does_not_know_costs_no_other(monkeypatch, certificate):
    with chat(teams, monkeypatch, certificate) as service:
        (problem,) = send(notify=["pigeon://s3cret", service.address])
    assert problem.startswith("`notify` address 1 did not take 1 alert: apprise does not know")
    assert len(service.shown) == 1
