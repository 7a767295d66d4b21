"""`varflow check`."""

from collections import Counter
from pathlib import Path

from varflow.cli.status import BAD_INPUT
from varflow.data.config.loader import DEFAULT_CONFIG, load_config
from varflow.reports.terminal.console import say
from varflow.riskmodels.core.text import counted
from varflow.tasks.check import check_configuration

_STYLES = {"ok": "", "warning": "yellow", "error": "bold red"}


def check(config: Path = DEFAULT_CONFIG, *, test_alert: bool = False) -> int:
    """Try a configuration without running it: its store, sources, positions, limits and alerts.

    It downloads and reads what a run would, forecasts nothing, and does not change the store. The
    exit status is 2 if it finds an error, and 0 if it finds only warnings or nothing.

    Parameters
    ----------
    config
        The configuration file.
    test_alert
        Also send a test alert to the webhook and to each `notify` address.
    """
    settings, found = load_config(config), Counter[str]()
    for topic, findings in check_configuration(settings, lambda _: None, send_test=test_alert):
        if findings:
            say(topic, style="bold")
        for status, text in findings:
            say(f"  {status:<8} {text}", style=_STYLES[status])
            found[status] += 1
    say(f"\n{counted(found['error'], 'error')} and {counted(found['warning'], 'warning')}.")
    return BAD_INPUT if found["error"] else 0
