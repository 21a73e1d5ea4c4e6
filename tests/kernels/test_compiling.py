import gc
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core import event

from resample_gym.kernels import compiling
from resample_gym.kernels.structs import Longs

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


def test_the_cache_notices_a_change_in_another_file(run):
    assert [run(1), run(2)] == [(2, True), (3, True)]


def test_kernels_work_where_no_cache_can_be_written(run, tmp_path):
    # Files in place of the folders stop even root, whom permissions would not.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    homeless = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run(1, **homeless) == (2, True)
    assert not list(tmp_path.rglob("*.nb[ic]"))


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-40], flip_a_byte])
def test_a_damaged_cache_file_is_compiled_again_and_replaced(suffix, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load():
        monkeypatch.setattr(compiling, "_loaded", {})
        with event.install_recorder("numba:compile") as compilations:
            return compiling.entry(doubled)(4), bool(compilations.buffer)

    assert load() == (8, True)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [load(), load()] == [(8, True), (8, False)]
    assert gc.isenabled()


def doubled(value: int) -> int:
    return 2 * value


def test_a_disabled_jit_is_named_in_one_line():
    done = subprocess.run(
        [sys.executable, "-m", "resample_gym", "evaluate", "framework"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "NUMBA_DISABLE_JIT" in line


def count_until_told(flags: Longs, told: Longs) -> int:
    """The spans overlap, which keeps the compiler from reading `told` only once."""
    while flags[0] < 10**10 and not told[1]:
        flags[0] += 1
        flags[2 + flags[0] % 2] = 1
    return told[1]


def test_other_threads_run_during_a_kernel():
    flags, count = np.zeros(4, np.int64), compiling.entry(count_until_told)
    with ThreadPoolExecutor(1) as pool:
        was_told = pool.submit(count, flags, flags)
        while not flags[2:].any() and not was_told.done():
            time.sleep(0.001)
        flags[1] = 1
        assert was_told.result()
