"""One `varflow serve`, with a login, that these tests share."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.services import (
    LOGIN,
    SMALL,
    Api,
    Process,
    Webhook,
    environment,
    listening_webhook,
    loan_book,
)

MARKUP = "<img src=x>*b*|[c](d)"


@dataclass
class Service:
    project: Project
    process: Process
    ui: str
    api: Api
    hook: Webhook
    home: Path
    odd_name: str = MARKUP

    def joined(self):
        """The environment of a process that uses this server."""
        login = ":".join(LOGIN)
        return environment(self.home, PREFECT_API_URL=self.api.url, PREFECT_API_AUTH_STRING=login)

    def run(self, kind, **parameters):
        run = self.api.start(kind, "desk", **parameters)
        return run, self.api.final_state(run)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """Shared, because creating Prefect's database is most of a server's start."""
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="module")
def service(home, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served") / "desk"
    folder.mkdir()
    synthetic_prices(700, seed=3).to_csv(folder / "odd.csv", index=False)
    env = environment(home, PREFECT_SERVER_API_AUTH_STRING=":".join(LOGIN))
    with listening_webhook() as hook:
        tables = (
            f'[alerts]\nwebhook = "{hook.url}"\n[[limits]]\nseries = "A"\nvar = 0.001\n'
            f'[[sources]]\npath = "odd.csv"\nsymbol = "{MARKUP}"\n'
        )
        project = Project(folder, SMALL + loan_book(folder) + tables, A=700)
        project.run("--as-of", "2017-09-05")
        with Process(folder, env, "varflow", "serve", "--port", "0") as process:
            ui = process.wait_for(r"(?s)UI: (\S+).*Ctrl-C")[1]
            yield Service(project, process, ui, Api(f"{ui}/api", LOGIN), hook, home)
            assert process.stop() == 0, process.said
            assert "Traceback" not in process.said
            assert process.survivors() == []
