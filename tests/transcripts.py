"""Replays the terminal sessions that a page of the manual shows, in its `console` blocks."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.projects import varflow

_PROGRESS = re.compile(r"(?m)^(.* …|  .*: \d+ of \d+)\n")
_RUN_ID = re.compile(r"\d{8}-\d{6}-\d{6}")
_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")


def commands(block):
    """Each command after a `$`, with the output that is shown under it."""
    return re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block)


def perform(command):
    """What a command prints, less its progress lines, with the folder's path left out."""
    if command.startswith("varflow "):
        said = varflow(*shlex.split(command.replace("\\\n", ""))[1:])
        printed = _PROGRESS.sub("", said.err) + said.out
    else:
        printed = subprocess.check_output(command, shell=True, text=True)
    return printed.replace(f"{Path.cwd()}/", "")


def agrees(shown, printed):
    """Whether they are the same but for spacing, run ids and times. `…` stands for any text."""
    parts = (re.escape(part.strip()) for part in _plain(shown).split("…"))
    return re.fullmatch(".*".join(parts), _plain(printed)) is not None


def _plain(text):
    text = _TIME.sub("TIME", _RUN_ID.sub("RUN", text))
    return " ".join(re.sub("─+", "─", text).split())
