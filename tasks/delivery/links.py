"""The address of a version's report, for alerts and artifacts."""

import os

from varflow.data.config.operations import Alerts

REPORTS_URL = "VARFLOW_REPORTS_URL"
"""The variable in which `varflow serve` tells its runs where it serves the reports."""


def report_link(settings: Alerts, run_id: str) -> str | None:
    reports = settings.reports_url or os.getenv(REPORTS_URL)
    return f"{reports.rstrip('/')}/{run_id}" if reports else None
