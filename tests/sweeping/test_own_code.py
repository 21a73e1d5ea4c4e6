"""Sweeps of users' own systems, scripts and defenders."""

import gymnasium as gym
import pytest

from resample_gym import InputError, evaluate, register
from resample_gym.sweeping import sweep

FILES = {
    "servers.py": """
import pathlib, resample_gym
class Servers(resample_gym.System):
    verbs = ("retry",)
    def __init__(self, count, seed=0):
        self.n_objects, self.servers = 6, int(pathlib.Path(count).read_text())
    def draw(self, item, rng): return rng.integers(self.servers)
    def hit(self, item, outcome): return outcome == 0
    def chance(self, item): return 1 / self.servers
    def move(self, row, verb, outcomes): return [row]
""",
    "script.py": """
import resample_gym
class Retry(resample_gym.Script):
    def wishes(self, rows):
        yield "retry", ~rows.where("hit")
""",
    "rule.py": """
import numpy as np
rng = np.random.default_rng(1)
class Rule:
    def select(self, step):
        import swept_period
        return [rng.integers(6)] if step.t % swept_period.PERIOD == 0 else []
""",
    "swept_period.py": "PERIOD = 2\n",
    "count.txt": "3\n",
    "grid.toml": """
setting = "servers.py:Servers"
defenders = ["landmark", "rule.py:Rule"]
attacks = ["script.py:Retry", "patient"]
episodes = 8
seed = 1
[options]
count = "count.txt"
horizon = 9
""",
}


def test_own_code_gives_the_same_rows_anywhere_and_a_change_in_it_is_noticed(tmp_path, no_plots):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    grid, out = tmp_path / "grid.toml", tmp_path / "out"
    rows, _ = sweep(grid, out, workers=1)
    assert sweep(grid, tmp_path / "here", workers=0)[0] == rows
    assert sweep(grid, out, workers=0)[0] == rows
    names = (f"{tmp_path}/servers.py:Servers", "landmark", f"{tmp_path}/script.py:Retry")
    report = evaluate(*names, episodes=8, seed=1, horizon=9, count=tmp_path / "count.txt")
    assert rows[0]["load_mean"] == report["results"][0]["load"]["mean"]
    assert (rows[0]["setting"], rows[0]["attack"]) == ("servers.py:Servers", "script.py:Retry")

    parts = ("systems", "adversaries", "defenders", "defenders", "input files")
    for name, part in zip(FILES, parts, strict=False):
        (tmp_path / name).write_text(FILES[name] + "\n")
        with pytest.raises(InputError, match=f"differs in: {part}\\."):
            sweep(grid, out, workers=0)
        (tmp_path / name).write_text(FILES[name])


def test_a_list_that_was_taken_for_an_axis_gets_a_hint(tmp_path):
    (tmp_path / "grid.toml").write_text('setting = "random-walks"\noptions.target = [0, 1]')
    with pytest.raises(InputError, match=r"wrap it in another: target = \[\["):
        sweep(tmp_path / "grid.toml", tmp_path / "out")


def test_a_sweep_knows_the_package_behind_a_registered_system(tmp_path, no_plots):
    (tmp_path / "swept").mkdir()
    (tmp_path / "swept/servers.py").write_text(
        "from . import sizes\n"
        + FILES["servers.py"].replace("int(pathlib.Path(count).read_text())", "sizes.SERVERS")
    )
    grid = tmp_path / "grid.toml"
    grid.write_text('setting = "Swept/Servers-v0"\nattacks = "idle"\nepisodes = 2')

    def run(servers):
        (tmp_path / "swept/sizes.py").write_text(f"SERVERS = {servers}")
        gym.registry.pop("Swept/Servers-v0", None)
        register("Swept/Servers-v0", f"{tmp_path}/swept/servers.py:Servers", count=0, horizon=3)
        return sweep(grid, tmp_path / "out", workers=0)[0]

    assert run(3) == run(3)
    with pytest.raises(InputError, match="differs in: systems"):
        run(4)
