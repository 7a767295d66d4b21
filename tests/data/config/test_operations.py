from datetime import UTC, datetime

import pytest

from varflow.data.config.loader import load_config
from varflow.data.config.operations import Schedule
from varflow.riskmodels.core.errors import InputError

DAILY = '[schedule]\ncron = "0 18 * * *"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[schedule]\ncron = "18:30"', "schedule.cron: '18:30' does not have five fields"),
        ('[schedule]\ncron = "0 30 18 * * 1-5"', "five fields"),
        ('[schedule]\ncron = "18 30 * * 1-5"', "bad hour"),
        ('[schedule]\ncron = "0 0 30 2 *"', "bad day-of-month"),
        (DAILY + 'timezone = "New York"', "did you mean 'America/New_York'"),
        (DAILY + 'timezone = "Europe/Londn"', "did you mean 'Europe/London'"),
        (DAILY + 'timezone = "../UTC"', "unknown time zone"),
        ('[compute]\ndask_address = "scheduler"', "such as 'tcp://host:8786'"),
        ('[compute]\ndask_address = "tcp://scheduler:port"', "such as 'tcp://host:8786'"),
        ('[compute]\ndask_address = "tcp://a:1"\ndask_workers = 2', "or dask_workers"),
        ("[compute]\ndask_workers = 0", "compute.dask_workers"),
        ('[alerts]\nwebhook = "example.invalid/s3cret"', "alerts.webhook: it is not an http"),
        ('[alerts]\nweb_hook = "http://example.invalid/s3cret"', "did you mean 'webhook'"),
        ('estimators = ["hs"]\n[alerts]\nestimators = ["ewma"]', "unknown estimator 'ewma'"),
        ("[alerts]\nlevels = [0.9]", "0.9 is not among `levels`"),
        ('[[limits]]\nseries = "A"\nvar = -0.03', r"limits\[1\].var"),
        ('[[limits]]\nseries = "A"\nvar = 0.03\nlevel = 99', "for 99% write 0.99"),
        ('[[limits]]\nseries = "A"', "give the limit as `var`"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is(tmp_path, text, cause):
    (path := tmp_path / "varflow.toml").write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        load_config(path)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("now", "due"),
    [
        (datetime(2024, 3, 11, 22, 29, tzinfo=UTC), "2024-03-08T20:30:00-05:00"),
        (datetime(2024, 3, 12, 0, 31, tzinfo=UTC), "2024-03-11T20:30:00-04:00"),
    ],
)
def test_the_last_due_time_is_in_the_markets_zone_across_a_change_of_clocks(now, due):
    schedule = Schedule(cron="30 20 * * 1-5", timezone="America/New_York")
    assert schedule.last_due(now).isoformat() == due
