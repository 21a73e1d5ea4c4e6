"""The help, and what a command does not have to import."""

import re
import shlex
import subprocess
import sys

import gymnasium as gym
import pytest

from resample_gym.cli.arguments import COMMANDS, parse
from resample_gym.settings import SETTINGS, env_id


def imported_by(code):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules))\n{code}"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_list_of_commands_imports_none():
    found = imported_by("from resample_gym.cli import main; main(['--help'])")
    assert found >= {*COMMANDS, "Measure", "resample_gym.cli"}  # the help's own words are there
    assert not found & {"numba", "scipy", "matplotlib", "loky"}


def test_cached_kernels_run_without_numbas_compiler():
    ids = [env_id(name) for name in SETTINGS]
    play = f"for env in map(gym.make, {ids}): env.reset(); env.step(1)"
    exec(play, {"gym": gym})
    found = imported_by(f"import gymnasium as gym, resample_gym\n{play}")
    assert "numba" in found
    assert not found & {"numba.np.arraymath", "matplotlib", "loky"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_names_no_type_and_its_example_parses(cli, name):
    status, said, _ = cli(name, "--help")
    assert status == 0
    assert not re.search(r"<\w+|list\[|\b(TEXT|INTEGER|FLOAT|None|int|str|bool)\b", said)
    assert all(flag in said for flag in COMMANDS[name].flags)
    program, first, *words = shlex.split(said.rpartition("Example:")[2])
    assert (program, first) == ("resample-gym", name)
    parse([name, *words])


def test_no_arguments_show_the_help_as_a_mistake(cli):
    status, said, _ = cli()
    assert (status, said) == (2, cli("--help")[1])


def test_flags_and_names_come_in_any_order_and_form():
    given = parse(["bounds", "binary", "--horizon=7", "landmark", "--bias", "2.5"])
    assert (given.defenders, given.horizon, given.bias) == (["binary", "landmark"], 7, 2.5)
    assert parse(["audit", "--out", "a", "--", "-odd.py:Rule"]).defender == "-odd.py:Rule"
    assert parse(["evaluate", "--set", "a=1", "framework", "--set=b=x"]).options == {
        "a": 1,
        "b": "x",
    }
    assert parse(["evaluate", "framework"]).options == {}
