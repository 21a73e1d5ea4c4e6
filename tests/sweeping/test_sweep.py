"""Sweeps: their numbers, their files, and what happens when things die."""

import csv
import json
import re
import shutil
from pathlib import Path

import matplotlib.image
import pytest

import resample_gym
from resample_gym import InputError
from resample_gym.runner.experiment import open_experiment
from resample_gym.runner.spreadsheets import as_csv
from resample_gym.runner.workers import LocalPool
from resample_gym.sweeping import sweep

RULES = Path(__file__).with_name("swept_rules.py")
GRID = """
setting = "participant-group"
defenders = ["proactive", "greedy,alpha=4", "swept_rules.py:Coin"]
attacks = ["resample-until-success", "random"]
episodes = 10
seed = 3
[options]
horizon = [15, 31]
participants = 40
"""


def write(folder, text=GRID):
    shutil.copy(RULES, folder)
    (folder / "grid.toml").write_text(text, encoding="utf-8")
    return folder / "grid.toml"


def read(out):
    with (out / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_each_row_is_what_evaluate_gives(tmp_path, cli):
    status, output, _ = cli("sweep", write(tmp_path), "--out", tmp_path / "out", "--workers", 0)
    assert status == 0
    assert "12 cells" in output
    rows = read(tmp_path / "out")
    assert (
        len({(row["defender"], row["attack"], row["horizon"]) for row in rows}) == len(rows) == 12
    )
    for row in rows:
        defender = row["defender"].replace(RULES.name, str(RULES))
        options = {key: int(row[key]) for key in ("horizon", "participants", "episodes", "seed")}
        report = resample_gym.evaluate(row["setting"], defender, row["attack"], **options)
        (result,) = report["results"]
        assert float(row["load_mean"]) == result["load"]["mean"]
        assert float(row["bias_low"]) == result["bias"]["low"]
        assert float(row["resamples"]) == result["resamples"]
    assert matplotlib.image.imread(tmp_path / "out/load-by-horizon.png").std() > 0.05


def test_a_killed_sweep_resumes_to_the_same_numbers(tmp_path, kill_midway, no_plots):
    text = GRID.replace("[15, 31]", "[15, 31, 200, 300]").replace(":Coin", ":GlobalCoin")
    file = write(tmp_path, text.replace('"proactive", ', "").replace('"greedy,alpha=4", ', ""))
    out = tmp_path / "out"
    saved = kill_midway("sweep", file, "--workers=1", out=out, cells=2)
    assert not (out / "results.csv").exists()
    (out / "cells/.0.json.123.tmp").write_text("{")
    (damaged := saved.popitem()[0]).write_text('{"version": 1, "res')
    sweep(file, out, workers=0)
    sweep(file, tmp_path / "whole", workers=0)
    assert (out / "results.csv").read_bytes() == (tmp_path / "whole/results.csv").read_bytes()
    assert {path: path.stat().st_mtime_ns for path in saved} == saved
    assert json.loads(damaged.read_text())["result"]
    assert not list(out.rglob("*.tmp"))


@pytest.mark.parametrize("damage", ['"n/a"', "null", "1,"])
def test_a_damaged_cell_is_played_again(tmp_path, damage, no_plots):
    file = write(tmp_path, 'setting="framework"\nattacks="idle"\nepisodes=2')
    rows, _ = sweep(file, tmp_path / "out", workers=0)
    (cell,) = tmp_path.glob("out/cells/*")
    cell.write_text(re.sub(r'(?<="mean": )[\d.]+', damage, cell.read_text()))
    assert sweep(file, tmp_path / "out", workers=0)[0] == rows


def crashing_grid(folder, fuses):
    (folder / "fuses").mkdir()
    for fuse in range(fuses):
        (folder / f"fuses/{fuse}").touch()
    defenders = json.dumps(["none", f"swept_rules.py:Crashes,fuses={folder / 'fuses'}", "full"])
    return write(
        folder, f'setting="framework"\ndefenders={defenders}\nattacks="patient"\nepisodes=4'
    )


def test_a_lost_worker_costs_only_its_cell(tmp_path, no_plots):
    notes = []
    file = crashing_grid(tmp_path, fuses=1)
    rows, _ = sweep(file, tmp_path / "out", 2, on_progress=lambda share, note: notes.append(note))
    assert not list((tmp_path / "fuses").iterdir())
    assert [row["load_mean"] for row in rows[:2]] == [32, 32]
    assert len(notes) == len(set(notes)) == 4


def test_a_cell_that_always_kills_its_worker_is_named_and_the_rest_are_kept(
    tmp_path, no_plots, monkeypatch
):
    monkeypatch.setattr(LocalPool, "attempts", 2)
    file = crashing_grid(tmp_path, fuses=2)
    with pytest.raises(InputError, match=r"Workers died .* swept_rules\.py:Crashes"):
        sweep(file, tmp_path / "out", workers=1)
    assert len(list(tmp_path.glob("out/cells/*.json"))) == 2
    assert len(sweep(file, tmp_path / "out", workers=0)[0]) == 3


def test_another_experiment_is_refused_and_left_whole(tmp_path, no_plots):
    (tmp_path / "ring.txt").write_text("a b\nb c\nc d\nd a\n")
    text = 'setting="random-walks"\nattacks="idle"\nepisodes=2\n[options]\ngraph="ring.txt"'
    file, out = write(tmp_path, text), tmp_path / "out"
    sweep(file, out, workers=0)
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    write(tmp_path, text.replace("episodes=2", "episodes=3"))
    with pytest.raises(InputError, match="another experiment, which differs in: grid"):
        sweep(file, out, workers=0)
    write(tmp_path, f"# only a comment is new\n{text}")
    sweep(file, out, workers=0)
    (tmp_path / "ring.txt").write_text("a b\nb c\nc d\nd b\n")
    with pytest.raises(InputError, match="differs in: input files"):
        sweep(file, out, workers=0)
    with pytest.raises(InputError, match="another experiment"):
        resample_gym.audit("none", out, quick=True, overwrite=True)
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == before


def test_what_was_read_is_said_once(tmp_path, cli, no_plots):
    (tmp_path / "ring.txt").write_text("a b\nb c\nc d\nd a\n")
    text = 'setting="random-walks"\nattacks="idle"\nepisodes=2\n'
    file = write(tmp_path, text + '[options]\ngraph="ring.txt"\nhorizon=[3, 7]')
    status, _, errors = cli("sweep", file, "--out", tmp_path / "out", "--workers", 0)
    assert (status, errors.count("4 nodes")) == (0, 1)


def test_results_from_elsewhere_are_never_replaced(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match=re.escape("another experiment: results.csv")):
        sweep(write(tmp_path), tmp_path, overwrite=True)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_two_runs_cannot_share_a_folder(tmp_path):
    file, out = write(tmp_path), tmp_path / "out"
    with open_experiment(out, {"kind": "sweep"}, []), pytest.raises(InputError, match="right now"):
        sweep(file, out)


def test_names_stay_text_in_the_csv_and_the_plot(tmp_path):
    shutil.copy(RULES, tmp_path / "=1+$\\x$規.py")
    (tmp_path / "g.txt").write_text("x @SUM(A1)\n@SUM(A1) 007\n007 y\ny x\n")
    file = write(
        tmp_path,
        "setting='random-walks'\ndefenders=['=1+$\\x$規.py:Every']\nattacks='idle'\nepisodes=1\n"
        "[options]\ngraph='g.txt'\nhorizon=3\nmeasure='ends-in'\nsource=['@SUM(A1)', '007']\n"
        "region=[['x', 'y']]\nstatic_cap='None'",
    )
    sweep(file, tmp_path / "out", workers=0)
    rows = read(tmp_path / "out")
    assert [row["source"] for row in rows] == ["'@SUM(A1)", "'007"]
    assert rows[0]["defender"] == "'=1+$\\x$規.py:Every"
    assert (rows[0]["region"], rows[0]["static_cap"], rows[0]["load_low"]) == ('["x", "y"]', "", "")
    assert (tmp_path / "out/results.csv").read_bytes().startswith(b"\xef\xbb\xbfcell,")


def test_only_text_that_a_spreadsheet_would_change_is_guarded():
    changed = [
        "=A1",
        "+1",
        "-x",
        "@x",
        "\t=1",
        " =1",
        "1e5",
        "1/2",
        "TRUE",
        "MARCH1",
        "3-Sep",
        "'x",
    ]
    kept = ["none", "greedy,alpha=4", "may", "market", "2nd.py:Rule", 'say "hi"', -1.5]
    text = as_csv([{"name": name} for name in changed + kept]).decode()
    found = [row["name"] for row in csv.DictReader(text.splitlines())]
    assert found == [f"'{name}" for name in changed] + [str(name) for name in kept]
