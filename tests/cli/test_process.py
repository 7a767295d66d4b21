"""The command's settings of the allocator, each tried in a process of its own."""

import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc", reason="the settings are glibc's"
)

# Like a year's forecasts, it makes several arrays of a megabyte and then frees them all.
PAGE_FAULTS = """
import resource
def year():
    return len([b"x" * 2**20 for _ in range(20)])
year()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(10):
    year()
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
TUNE = "from varflow.cli.process import tune_process; tune_process()\n"
IN_A_CHILD = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {PAGE_FAULTS!r}])"


def page_faults(program, **settings):
    env = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    return int(subprocess.check_output([sys.executable, "-c", program], env=env | settings))


@pytest.mark.parametrize("work", [PAGE_FAULTS, IN_A_CHILD], ids=["here", "in a child"])
def test_freed_arrays_are_not_paged_in_again(work):
    assert page_faults(TUNE + work) < page_faults(work) / 10


def test_the_users_own_setting_stands():
    eager = page_faults(TUNE + PAGE_FAULTS, MALLOC_TRIM_THRESHOLD_="65536")
    assert eager > page_faults(PAGE_FAULTS) / 2
