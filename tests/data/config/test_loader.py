import re
from importlib.resources import files

import pytest

from tests.projects import varflow
from varflow.data.config.loader import load_config
from varflow.riskmodels.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "levels = [99]",
            "levels[1]: level 99 must be above 0.5 and at most 0.99999; for 99% write 0.99",
        ),
        ("levels = [0.01]", "for a tail of 0.01 write 0.99"),
        ("levels = 0.99", "levels: 0.99 should be a list"),
        ("levels = []", "levels: the list is empty"),
        ("levels = [nan]", "levels[1]"),
        ("horizons = [251]", "horizon 251 must be a whole number of days, 1 to 250"),
        ("horizons = [1.5]", "1.5 should be a whole number"),
        ("window = true", "window: True should be a whole number"),
        ("fit_window = 50", "fit_window: a window of 50"),
        ("windw = 250", "unknown key 'windw'; did you mean 'window'?"),
        ('estimators = ["gk_kernal"]', "did you mean 'gk_kernel'?"),
        ('holding_methods = ["sqrt"]', "did you mean 'sqrt_time'?"),
        ('engine = "fats"', "did you mean 'fast'?"),
        ("start = 2005", "start: 2005 is not a date"),
        ('[[sources]]\npth = "a.csv"', "sources[1]: unknown key 'pth'; did you mean 'path'?"),
        ('[[sources]]\npath = "a.csv"\nwindow = 5', "it belongs at the top of the file"),
        ('[sources]\npath = "a.csv"', "[[sources]]"),
        ('[[portfolios]]\nname = "p"', "portfolios[1]: give either `positions` or"),
        ('[models.hs]\nbase = "brw"', "models.hs: that is a built-in estimator"),
        ('store = "C:\\Users\\me"', "put a path with backslashes in single quotes"),
        ("levels = [0.99", "is not valid TOML"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(tmp_path, text, message):
    config = tmp_path / "varflow.toml"
    config.write_text(text)
    said = varflow("run", config, "--direct")
    assert (said.status, said.err.count("\n")) == (2, 1)
    assert str(config) in said.err
    assert message in said.err
    assert not (tmp_path / "store").exists()


def test_a_missing_file_points_to_init(tmp_path):
    assert "`varflow init`" in varflow("run", tmp_path / "none.toml").err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_any_editor_may_save_it_and_paths_are_relative_to_it(tmp_path, encoding, newline):
    text = '# 毎晩の設定です\n[[sources]]\npath = "a.csv"\nsymbol = "トヨタ自動車"\n'
    (tmp_path / "c.toml").write_text(text, encoding=encoding, newline=newline)
    config = load_config(tmp_path / "c.toml")
    assert config.sources[0].symbol == "トヨタ自動車"
    assert config.store == tmp_path / "store"


def test_every_commented_example_in_the_starter_is_valid(tmp_path):
    starter = files("varflow.cli").joinpath("starter.toml").read_text(encoding="utf-8")
    uncommented = re.sub(r"(?m)^# (?=\[|\w+ = | +\{)", "", starter)
    (tmp_path / "c.toml").write_text(uncommented, encoding="utf-8")
    config = load_config(tmp_path / "c.toml")
    assert config.portfolios
    assert config.credit
    assert config.schedule
    assert set(config.models) == {"brw_97", "gjr_t"}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("window =\u00a0250", "retype its spaces"),
        ("store = “here”", "straight ones"),
        (r'store = "C:\data"', "single quotes"),
        (r'store = "C:\temp\new"', "single quotes"),
        ("# C:\\data\nwindow = = 1", r"column \d+\)$"),
    ],
)
def test_a_hint_is_about_the_line_at_fault(tmp_path, line, hint):
    (tmp_path / "varflow.toml").write_text(f"{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=hint):
        load_config(tmp_path / "varflow.toml")
