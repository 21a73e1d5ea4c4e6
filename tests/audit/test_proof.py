"""An audit's proof, the attack that meets it, and the frontier."""

import json
import shlex
from dataclasses import replace

import gymnasium as gym
import pytest
from example_timetables import BackOff, Doubling, Lapse, Once, Restless

import resample_gym
from resample_gym import auditing, bounds
from resample_gym.auditing.frontier import frontier_in_words, proven_frontier
from resample_gym.auditing.proof import horizons, prove
from resample_gym.auditing.suite import FULL, QUICK, Suite, threshold

HOME = replace(QUICK.cells[1], compares=True)
FAR = replace(HOME, options={**HOME.options, "horizon": 1023}, horizon=1023, compares=False)


@pytest.fixture
def audit(monkeypatch, tmp_path, few_rivals):
    def run(defender, *cells):
        monkeypatch.setattr(auditing, "QUICK", Suite("quick", cells, 4, 16, ks=(3, 6)))
        document = resample_gym.audit(defender, tmp_path, quick=True, workers=0)
        assert json.loads((tmp_path / "audit.json").read_text()) == document
        return document, (tmp_path / "report.html").read_text()

    return run


def test_both_suites_prove_up_to_their_longest_game():
    assert horizons(QUICK)[-1] == horizons(FULL)[-1] == 65535
    proof = {"horizon": 65535, "bias": 17, "most_redraws_of_a_touch": 15}
    assert prove(Doubling(), QUICK) == {"bounds": proof, "witness": None}
    assert prove("landmark", QUICK)["witness"] is None


def test_a_dense_timetable_is_proven_as_far_as_its_table_reaches(monkeypatch):
    monkeypatch.setattr("resample_gym.defenders.custom.timetable.MAX_DRAWS", 2**16)
    assert prove(Restless(), QUICK)["bounds"] == bounds(Restless(), 511)


@pytest.mark.parametrize("defender", [Once(3), Once(20), BackOff(), "landmark", "binomial,k=9"])
def test_every_batch_meets_the_bound(defender):
    bound = resample_gym.defenders.make_defence(defender).clock(50).batches()[-1]
    game = {"objects": bound + 7, "horizon": 50, "moves": "distribution"}
    (result,) = resample_gym.evaluate("framework", defender, "every-batch", workers=1, **game)[
        "results"
    ]
    error = (result["load"]["high"] - result["load"]["mean"]) / 1.96
    assert result["peak_static_load"] == pytest.approx(1)
    assert result["load"]["mean"] == pytest.approx(bound, abs=3.5 * error)
    env = gym.make("ResampleGym/Framework-v0", defender=defender, **game)
    attack, (obs, info) = resample_gym.make_attack("every-batch", env), env.reset(seed=0)
    spared = info["load"]
    for _ in range(50):
        obs, *_, info = env.step(attack(obs, info["action_mask"]))
    assert info["load"] == spared + bound - 1


def test_a_bound_just_above_the_threshold_is_met_between_the_suites_games(audit, cli):
    spec = f"{Lapse.__module__}:Lapse,start=600,length=14"
    document, page = audit(spec, HOME, FAR)
    (cell,) = (cell for cell in document["cells"] if cell["broken"])
    assert (document["verdict"], document["proof"]) == ("broken", bounds(spec, 1023))
    assert 0 < document["proof"]["bias"] - threshold(cell["horizon"]) < 1
    assert cell["bias"] == pytest.approx(document["proof"]["bias"], abs=0.6)
    out = cli(*shlex.split(cell["replay"])[1:], "--json", "--workers", 0)[1]
    assert json.loads(out)["results"][0]["bias"]["mean"] == cell["bias"]
    assert f"no attack can pass a bias of {document['proof']['bias']}" in page
    assert f"The built-in {document['frontier']['beaten_by']} beats it on both" in page


def test_any_other_rule_is_measured_and_has_no_proof(audit, no_rehearsals):
    document, page = audit("proactive", HOME)
    frontier = document["frontier"]
    rules = {rule["defender"]: rule for rule in frontier["rules"]}
    assert (document["proof"], frontier["basis"]) == (None, "measured")
    assert frontier["audited"]["bias"] == document["cells"][0]["bias"]
    for k in (3, 6):  # at 127 steps, luck would leave k=6 with a bias of 6
        assert rules[f"binomial,k={k}"]["bias"] == pytest.approx(k + 1, abs=0.7)
    best = rules[frontier["beaten_by"]]
    assert all(best[key] < frontier["audited"][key] for key in ("bias", "redraws"))
    assert "Every point is measured" in page


@pytest.mark.parametrize(
    ("defender", "beaten", "improved"),
    [
        ("landmark", True, False),
        ("binary", True, False),
        ("binomial", False, False),
        ("binomial,k=2", False, False),
        ("binomial,k=12", False, True),
        (Once(), False, True),
        ("none", False, False),
    ],
)
def test_the_frontier_names_a_better_rule_only_where_there_is_one(defender, beaten, improved):
    proof = bounds(defender, 65535)
    frontier = proven_frontier(proof)
    assert (bool(frontier["beaten_by"]), bool(frontier["improved_by"])) == (beaten, improved)
    if name := frontier["beaten_by"] or frontier["improved_by"]:
        gains = [proof[key] - value for key, value in bounds(name, 65535).items()][1:]
        assert (min(gains) > 0, min(gains) >= 0, max(gains) > 0) == (beaten, True, True)
        assert name in frontier_in_words(frontier)
