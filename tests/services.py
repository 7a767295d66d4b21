"""Real processes on loopback: `varflow` itself, a webhook, and a Prefect server's API."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from uuid import uuid4

import httpx
import psutil

SMALL = 'estimators = ["hs", "ewma"]\nholding_methods = ["sqrt_time"]\n'
LOGIN = ("risk", "desk")
PATIENCE_SECONDS = 300


def eventually(probe, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found


def environment(home, **settings):
    """None of the user's own Prefect settings, so that no test can reach their server."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PREFECT_") and name != "VARFLOW_DEBUG"
    }
    private = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "OPENBLAS_NUM_THREADS": "1"}
    return inherited | private | {"PREFECT_HOME": str(home)} | settings


class Process:
    """A Python module run in `folder`, with everything that it prints kept in one file."""

    def __init__(self, folder, env, module, *arguments):
        self._log = folder / f"{module}-{time.monotonic_ns()}.log"
        with self._log.open("wb") as log:
            self.popen = subprocess.Popen(
                [sys.executable, "-m", module, *map(str, arguments)],
                cwd=folder,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.descendants = set()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        try:
            self.stop()
        finally:
            self.popen.kill()
            for process in self.survivors():
                process.kill()

    @property
    def said(self):
        return self._log.read_text(encoding="utf-8")

    def children(self):
        with suppress(psutil.NoSuchProcess):
            found = psutil.Process(self.popen.pid).children(recursive=True)
            self.descendants.update(found)
            return found
        return []

    def survivors(self):
        return [process for process in self.descendants if is_alive(process)]

    def wait_for(self, pattern):
        def search():
            ended = self.popen.poll() is not None
            self.children()
            match = re.search(pattern, self.said)
            assert match or not ended, self.said
            return match

        return eventually(search, repr(pattern))

    def finish(self):
        eventually(lambda: [self.children(), self.popen.poll()][1] is not None, "a process to end")
        return self.popen.returncode

    def stop(self, number=signal.SIGTERM):
        self.children()
        self.popen.send_signal(number)
        return self.finish()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _now():
    return datetime.now(UTC).isoformat()


class Api:
    def __init__(self, url, login=None):
        self.url = url
        self._login = login

    def call(self, method, path, body=None):
        reply = httpx.request(
            method, self.url + path, json=body, auth=self._login, timeout=60, trust_env=False
        )
        reply.raise_for_status()
        return reply.json() if reply.content else None

    def deployment(self, kind, name):
        return self.call("GET", f"/deployments/name/varflow-{kind}/{name}")

    def start(self, kind, name, **parameters):
        path = f"/deployments/{self.deployment(kind, name)['id']}/create_flow_run"
        return self.call("POST", path, {"parameters": parameters})["id"]

    def state(self, run):
        return self.call("GET", f"/flow_runs/{run}")["state"]

    def final_state(self, run):
        final = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
        return eventually(lambda: (s := self.state(run))["type"] in final and s, "a run to end")

    def bring_forward(self, run):
        """Make a run of the scheduler's due now."""
        now = {"type": "SCHEDULED", "state_details": {"scheduled_time": _now()}}
        self.call("POST", f"/flow_runs/{run}/set_state", {"state": now, "force": True})

    def heartbeat(self, run):
        name, resource = "prefect.flow-run.heartbeat", f"prefect.flow-run.{run}"
        event = {"id": str(uuid4()), "occurred": _now(), "event": name, "payload": {"run": run}}
        self.call("POST", "/events", [event | {"resource": {"prefect.resource.id": resource}}])
        eventually(lambda: self.events(name, run=run), "the heartbeat to be recorded")

    def runs_of(self, config):
        runs = self.call("POST", "/flow_runs/filter", {"sort": "EXPECTED_START_TIME_DESC"})
        return [run for run in runs if run["parameters"].get("config") == str(config)]

    def tasks(self, run):
        tasks = self.call("POST", "/task_runs/filter", {"flow_runs": {"id": {"any_": [run]}}})
        return {task["name"]: task["state_type"] for task in tasks}

    def artifacts(self, run):
        found = self.call("POST", "/artifacts/filter", {"flow_runs": {"id": {"any_": [run]}}})
        return {
            each["key"]: json.loads(each["data"]) if each["type"] == "table" else each["data"]
            for each in found
        }

    def logs(self, run):
        lines = self.call("POST", "/logs/filter", {"logs": {"flow_run_id": {"any_": [run]}}})
        return "\n".join(line["message"] for line in lines)

    def events(self, name, **payload):
        found = self.call("POST", "/events/filter", {"filter": {"event": {"name": [name]}}})
        return [each for each in found["events"] if payload.items() <= each["payload"].items()]


class Webhook(ThreadingHTTPServer):
    """Answers with each of `replies` in turn, then with 200. None is no answer at all."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook/s3cret"
        self.replies = []
        self.bodies = []
        self.closing = threading.Event()

    def take(self):
        """The alerts received since the last call."""
        bodies, self.bodies = self.bodies, []
        return [alert for body in bodies for alert in body["alerts"]]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        status = self.server.replies.pop(0) if self.server.replies else 200
        if status is None:
            self.server.closing.wait()
        else:
            self.send_response(status)
            self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def listening_webhook():
    with Webhook() as hook:
        threading.Thread(target=hook.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.closing.set()
            hook.shutdown()


@contextmanager
def deaf_port():
    """A port of our own on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def loan_book(folder, name="loans"):
    """Write a small credit book, and return its table of the configuration."""
    rows = "".join(f"o{index},{100 + index},0.02,0.5,0.2\n" for index in range(50))
    (folder / f"{name}.csv").write_text(f"obligor,ead,pd,lgd,r\n{rows}")
    return f'[[credit]]\nname = "{name}"\npath = "{name}.csv"\nmethods = ["asrf"]\n'
