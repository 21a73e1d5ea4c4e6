"""The formats that 0.3.0 added. Running this file with that release made the samples."""

import json
import shutil
from contextlib import chdir, suppress
from pathlib import Path

import pytest
from stored.test_release_0_2_0 import DEFENDERS, picks

from resample_gym import Scheduler, evaluate, risk, train
from resample_gym.learning.recipe import Recipe
from resample_gym.runner import experiment
from resample_gym.training import follow_recipe

SAMPLES = Path(__file__).with_name("0.3.0")
GAME = {"participants": 16, "malicious": 6, "groups": 4, "horizon": 15}
SEARCH = {"method": "search", "from_scratch": True, "steps": 20_000}


def assess(out):
    game = {"limit": 5, "episodes": 32, "steps": 20_000, "workers": 0, **GAME}
    return risk("participant-group", "greedy", out=out, **game)["results"][0]


def load_of(adversary):
    report = evaluate("participant-group", "greedy", adversary, episodes=64, workers=0, **GAME)
    return report["results"][0]["load"]["mean"]


@pytest.fixture
def later_release(monkeypatch):
    monkeypatch.setattr(experiment, "version", lambda _: "7.0")
    monkeypatch.setattr("resample_gym.training.resuming.version", lambda _: "7.0")


@pytest.mark.parametrize("name", ["induction", "unfinished-search"])
def test_an_adversary_plays_as_it_did(name):
    assert load_of(SAMPLES / name) == json.loads((SAMPLES / "loads.json").read_text())[name]


def test_a_search_goes_on(tmp_path, later_release):
    out = shutil.copytree(SAMPLES / "unfinished-search", tmp_path / "run")
    stored = json.loads((out / "adversary.json").read_text())
    saved = train("participant-group", "greedy", out=out, workers=0, **SEARCH, **GAME)
    assert (stored["finished"], saved["finished"]) == (False, True)
    assert saved["history"]["stages"][0] == stored["history"]["stages"][0]


def test_a_risk_folder_resumes_with_the_same_results(tmp_path, later_release):
    out = shutil.copytree(SAMPLES / "risk", tmp_path / "risk")
    (pinned,) = json.loads((out / "risk.json").read_text())["results"]
    (out / "risk.json").unlink()
    found = assess(out)
    assert all(found[key] == pinned[key] for key in ("failure", "attack", "searched"))


@pytest.mark.parametrize("defender", DEFENDERS)
def test_a_scheduler_goes_on_from_its_state(defender):
    stored = json.loads((SAMPLES / "schedulers.json").read_text())[defender]
    assert picks(Scheduler.from_state(stored["state"])) == stored["picks"]


def make_samples():
    def interrupt(*_):
        if Path("unfinished-search/adversary.json").exists():
            raise KeyboardInterrupt

    assess("risk")
    for picture in ("report.html", "survival.png"):
        Path("risk", picture).unlink()
    train("participant-group", "greedy", out="induction", steps=2000, workers=0, **GAME)
    shutil.rmtree("induction/tensorboard")  # its file names hold the machine's name
    with suppress(KeyboardInterrupt):
        recipe = Recipe("participant-group", "greedy", GAME, **SEARCH)
        follow_recipe(recipe, Path("unfinished-search"), on_progress=interrupt, workers=0)
    loads = {name: load_of(name) for name in ("induction", "unfinished-search")}
    Path("loads.json").write_text(json.dumps(loads) + "\n")
    states = {}
    for name in DEFENDERS:
        scheduler = Scheduler(name, [f"key {index}" for index in range(5)], seed=0)
        picks(scheduler)
        states[name] = {"state": scheduler.state(), "picks": picks(scheduler)}
    Path("schedulers.json").write_text(json.dumps(states) + "\n")


if __name__ == "__main__":
    with chdir(SAMPLES):
        make_samples()
