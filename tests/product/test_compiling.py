import os
import subprocess
import sys

import pytest

CALLER = """
from helper import offset
from resample_gym.kernels.compiling import entry

def shifted(value: int) -> int:
    return value + offset()

print(entry(shifted)(1))
"""
HELPER = """
from resample_gym.kernels.compiling import kernel

@kernel
def offset() -> int:
    return {}
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def invoke(offset, **variables):
        (tmp_path / "helper.py").write_text(HELPER.format(offset))
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
        done = subprocess.run(
            [sys.executable, "-B", tmp_path / "caller.py"],
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return int(done.stdout), "compiling" in done.stderr

    return invoke


def test_the_cache_is_used_and_notices_a_change_in_another_file(run):
    assert [run(1), run(1), run(2)] == [(2, True), (2, False), (3, True)]


def test_kernels_work_where_no_cache_can_be_written(run, tmp_path):
    # Files in place of the folders stop even root, whom permissions would not.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    homeless = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert [run(1, **homeless), run(1, **homeless)] == [(2, True), (2, True)]
