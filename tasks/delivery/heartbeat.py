"""The call after each good run, for a service that raises an alarm when the calls stop."""

from varflow.data.config.operations import Alerts
from varflow.data.sources.retries import Failure, with_retries
from varflow.data.sources.secrets import filled_address
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.delivery import destinations
from varflow.tasks.delivery.webhook import request


def send_heartbeat(settings: Alerts) -> list[str]:
    """Call the `heartbeat` address, if there is one, and return any warning."""
    if settings.heartbeat is None:
        return []
    try:
        url = filled_address(settings.heartbeat.get_secret_value())
        with_retries(
            lambda: request("GET", url), destinations.RETRIES, destinations.BACKOFF_SECONDS
        )
    except (Failure, InputError) as failure:
        return [f"the heartbeat was not taken: {failure}"]
    return []
