"""What is refused before any server or cluster starts."""

import socket

import pytest

from tests.projects import Project
from tests.services import SMALL, Process, deaf_port, environment
from varflow.data.config.operations import Compute
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.runtime.fingerprints import versions

pytestmark = pytest.mark.server


@pytest.fixture(autouse=True)
def own_prefect_home(home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(home))


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "localhost.example"])
def test_beyond_loopback_needs_a_login(host):
    """The check is on text alone: nothing here binds or resolves these."""
    from varflow.deployments.listening import check_exposure

    for login in (None, "", "user", "user:", ":password"):
        with pytest.raises(InputError, match="PREFECT_SERVER_API_AUTH_STRING"):
            check_exposure(host, login)
    check_exposure(host, "user:password")
    for private in ("127.0.0.1", "::1", "localhost"):
        check_exposure(private, None)


def test_serve_asks_before_it_binds(tmp_path, monkeypatch):
    from prefect.settings import Settings

    from varflow.data.config.model import Config
    from varflow.deployments import listening, service

    settings = Settings(api={"url": None}, server={"api": {"auth_string": None}})
    monkeypatch.setattr(listening, "get_current_settings", lambda: settings)
    monkeypatch.setattr(listening, "own_server", lambda *_, **__: pytest.fail("it would bind"))
    with pytest.raises(InputError, match="needs a login"):
        service.run_service(tmp_path, Config(), "desk", "0.0.0.0", 0)


def test_a_port_in_use_is_named(home, tmp_path):
    Project(tmp_path, SMALL)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with Process(tmp_path, environment(home), "varflow", "serve", "--port", port) as serve:
            assert serve.finish() == 2
    assert serve.said.startswith(f"Error: cannot listen on 127.0.0.1, port {port}")


def test_a_missing_dask_extra_is_named(monkeypatch):
    from varflow.flows.runners import dask as cluster

    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="`dask` extra"):
        cluster.check_dask_is_installed()


def test_an_unreachable_dask_scheduler_is_named(tmp_path, monkeypatch):
    from varflow.flows.runners import dask as cluster

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with deaf_port() as port:
        compute = Compute(dask_address=f"tcp://127.0.0.1:{port}")
        with (
            pytest.raises(ConnectionError, match=f"{port} cannot be reached"),
            cluster.dask_pool(compute, tmp_path),
        ):
            pass


def test_a_worker_with_other_software_or_no_store_does_no_work(tmp_path):
    from varflow.flows.runners.dask_worker import perform_if_fit

    assert perform_if_fit(lambda: "done", versions(), tmp_path) == "done"
    with pytest.raises(OSError, match=r"has numpy .* this run has 0\.1"):
        perform_if_fit(pytest.fail, versions() | {"numpy": "0.1"}, tmp_path)
    with pytest.raises(OSError, match="does not see the store"):
        perform_if_fit(pytest.fail, versions(), tmp_path / "elsewhere")
