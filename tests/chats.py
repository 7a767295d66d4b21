"""Stand-ins on loopback for chat services and a mail server, each with the rules of its kind.

A chat's `shown` are the texts that people would see, which a 202 does not promise.
"""

import email
import email.policy
import json
import socketserver
import threading
from base64 import b64decode
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

from tests.servers import Answer, server_context, web_server


def teams(body):
    """Workflows accepts any JSON, and posts only adaptive cards."""
    cards = [
        each["content"]
        for each in body.get("attachments", [])
        if each.get("contentType") == "application/vnd.microsoft.card.adaptive"
        and each["content"]["type"] == "AdaptiveCard"
    ]
    return 202, "\n".join(block.get("text", "") for card in cards for block in card["body"])


def google_chat(body):
    known = body.keys() <= {"text", "cards", "cardsV2", "thread"}
    return (200, body["text"]) if known and len(body["text"]) <= 4096 else (400, "")


def discord(body):
    content = body.get("content", "")
    return (204, content) if 0 < len(content) <= 2000 else (400, "")


def slack(body):
    texts = [body.get("text", ""), *(each["text"] for each in body.get("attachments", []))]
    return (200, "\n".join(texts)) if any(texts) else (400, "")


@contextmanager
def chat(rules, monkeypatch, certificate):
    """A service with `url`, `shown`, an `address` for `notify`, and `refusals` to give first.

    apprise's plugins have their hosts built in, so each is pointed at this server.
    """

    def answer(asked):
        if server.refusals:
            return server.refusals.pop(0)
        if rules is teams and parse_qs(urlsplit(asked.path).query).get("sig") != ["s3cret"]:
            return Answer(401)
        status, text = rules(json.loads(asked.body))
        server.shown += [text] if text else []
        return Answer(status, "ok" if rules is slack else "")

    with web_server(answer, certificate) as server:
        server.shown, server.refusals = [], []
        here = f"127.0.0.1:{server.server_port}"
        server.address, built_in = {
            teams: (f"workflows://{here}/flow/s3cret", None),
            google_chat: ("gchat://space/key/s3cret", "google_chat.NotifyGoogleChat.notify_url"),
            discord: ("discord://1234/s3cret", "discord.NotifyDiscord.notify_url"),
            slack: ("slack://T1/B2/s3cret", "slack.NotifySlack.webhook_url"),
        }[rules]
        if built_in:
            monkeypatch.setattr(f"apprise.plugins.{built_in}", server.url)
        yield server


def only_loopback(monkeypatch):
    """Fail before any name is looked up, should a plugin not be pointed at its stand-in."""
    import socket

    look_up = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        if host != "127.0.0.1":
            raise SystemExit(f"the test asked for {host}")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "desk.invalid")  # smtplib's greeting


class _Smtp(socketserver.StreamRequestHandler):
    def say(self, line):
        self.request.sendall(f"{line}\r\n".encode())

    def handle(self):
        self.say("220 ready")
        secure = logged_in = False
        while line := self.rfile.readline().decode().strip():
            verb = line.split()[0].upper()
            if verb == "EHLO":
                self.say(f"250-here\r\n250 {'AUTH PLAIN' if secure else 'STARTTLS'}")
            elif verb == "STARTTLS":
                self.say("220 go on")
                try:
                    self.request = self.server.tls.wrap_socket(self.request, server_side=True)
                except OSError:
                    return
                self.rfile, secure = self.request.makefile("rb"), True
            elif verb == "AUTH":
                logged_in = b64decode(line.split()[-1]) == b"\0risk\0p@ss/word"
                self.say("235 welcome" if logged_in else "535 wrong")
            elif verb == "MAIL" and not logged_in:
                self.say("530 log in")
            elif verb == "RCPT" and "gone@" in line:
                self.say("550 no such user")
            elif verb == "DATA":
                self.say("354 go on")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.mails.append(
                    email.message_from_bytes(content, policy=email.policy.SMTP)
                )
                self.say("250 taken")
            else:
                self.say("221 bye" if verb == "QUIT" else "250 fine")


@contextmanager
def mail_server(certificate):
    """It wants STARTTLS and the login risk, p@ss/word, and keeps the `mails`."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Smtp) as server:
        server.daemon_threads, server.mails, server.tls = True, [], server_context(certificate)
        server.address = (
            f"mailtos://risk:${{MAIL_PASSWORD}}@127.0.0.1:{server.server_address[1]}"
            "?smtp=127.0.0.1&from=varflow@bank.example&to=desk@bank.example"
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
