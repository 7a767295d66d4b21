"""The tutorial's and the book guide's commands print what those pages show."""

import re
import shutil
from pathlib import Path

import pytest

from tests.transcripts import agrees, commands, perform

ROOT = Path(__file__).resolve().parents[1]
# Whether this line is printed depends on the kernel cache, and not on the page.
COMPILING = re.compile(r"compiling the numerical code.*")


@pytest.mark.parametrize("page", ["tutorial.md", "guide-book.md"])
@pytest.mark.slow
def test_each_command_prints_what_is_shown(page, tmp_path, monkeypatch):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    samples = re.search(r"(?m)^cp -r (examples/\w+) ", text)[1]
    monkeypatch.chdir(shutil.copytree(ROOT / samples, tmp_path / "work"))
    session = commands("".join(re.findall(r"(?ms)^```console\n(.*?)^```", text)))
    assert len(session) == text.count("\n$ ")
    differing = [
        f"$ {command}\n{printed}"
        for command, shown in session
        if not agrees(shown, printed := COMPILING.sub("", perform(command)))
    ]
    assert not differing, f"{page} shows something else for:\n" + "\n".join(differing)


def test_a_changed_figure_or_a_missing_line_does_not_agree():
    assert agrees(
        "VaR  1.5\n…\nrun 20250101-120000-000001", "VaR 1.5\nx\nrun 20260202-130000-999999"
    )
    assert not agrees("VaR 1.5\n…", "VaR 1.6\nx")
    assert not agrees("VaR 1.5", "VaR 1.5\nWarning: x")
