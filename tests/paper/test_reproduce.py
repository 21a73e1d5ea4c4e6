import json
import re
from functools import cache
from pathlib import Path

import pytest
from matplotlib.image import imread
from paper.tiny import Tiny

from resample_gym import evaluate
from resample_gym.cli import main
from resample_gym.paper import CLAIMS, find_claims, reproduce
from resample_gym.paper.selection import hub_mean_load
from resample_gym.settings import make_setting

ROOT = Path(__file__).parents[2]
NOT_AS_STATED = {
    "gathering",
    "cuckoo-majority",
    "static-congestion",
    "mixing",
    "pagerank-estimator",
    "pagerank-accuracy",
}
# The first has a long, fixed horizon. The second needs many runs to measure a chance of 0.99.
NEVER_TINY = {"ring-survival", "shuffle-sharding"}


@cache
def smallest_case(name):
    return CLAIMS[name].run(Tiny(quick=True))


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", *arguments])
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize("name", [name for name in CLAIMS if name not in NEVER_TINY])
def test_a_claim_holds_in_its_smallest_case(name):
    result = smallest_case(name)
    assert (result["corrected"] is not None) == (name in NOT_AS_STATED)
    finding = result["corrected"] or result
    assert finding["holds"] is True
    assert re.fullmatch(r"[A-Z].*\.", finding["statement"])


@pytest.mark.parametrize("names", [["static-congestion"], pytest.param([], marks=pytest.mark.slow)])
def test_the_quick_run_measures_and_draws_its_claims(capsys, tmp_path, names):
    status, out, _ = run(capsys, *names, "--quick", "--json", "--workers=1", f"--out={tmp_path}")
    assert status == 0
    report = json.loads(out)
    assert report == json.loads((tmp_path / "claims.json").read_text())
    assert [claim["name"] for claim in report["claims"]] == (names or list(CLAIMS))
    for claim in report["claims"]:
        name = claim["name"]
        assert claim["holds"] is (name not in NOT_AS_STATED), name
        assert claim["holds"] is all(check["holds"] for check in claim["checks"])
        assert isinstance(claim["expected"], float)
        assert isinstance(claim["measured"], float)
        if name in NOT_AS_STATED:
            assert claim["corrected"]["holds"] is True, name
        else:
            assert claim["corrected"] is None
        assert imread(tmp_path / f"{name}.png").std() > 0


def test_a_claim_that_fails_is_shown_with_its_correction_and_is_no_error(capsys):
    status, out, _ = run(capsys, "static-congestion", "--quick")
    assert status == 0
    stated, corrected = out.split("corrected:")
    assert "NO" in stated
    assert "2l" in corrected
    assert "NO" not in corrected


def test_the_summary_counts_the_claims_that_hold(capsys, monkeypatch):
    few = {name: CLAIMS[name] for name in ("three-leaves", "static-congestion")}
    monkeypatch.setattr("resample_gym.paper.CLAIMS", few)
    status, out, _ = run(capsys, "--quick", "--workers", "1")
    assert status == 0
    assert "1 of 2 claims hold as stated" in out
    assert re.search(r"corrected +congestion +≤ 16 .* yes", out)


def test_figures_follow_the_seed_and_not_the_workers(monkeypatch):
    # One other process shows it, and each takes seconds to start.
    monkeypatch.setattr("resample_gym.runner.executor.worker_count", lambda count: min(count, 1))
    claims = find_claims(["three-leaves", "static-congestion", "three-leaves"])
    alone = reproduce(claims, quick=True, workers=1)["claims"]
    assert len(alone) == 2
    assert reproduce(claims, quick=True, workers=2)["claims"] == alone
    assert reproduce(claims, quick=True, seed=1, workers=1)["claims"] != alone


def test_an_unknown_claim_lists_the_known_ones(capsys):
    status, out, error = run(capsys, "three-leaves", "mixnig")
    assert (status, out) == (2, "")
    assert "Did you mean 'mixing'" in error
    assert all(name in error for name in CLAIMS)


@pytest.mark.parametrize(("option", "value"), [("--seed", "-1"), ("--workers", "-1")])
def test_bad_numbers_are_refused(capsys, option, value):
    status, _, error = run(capsys, option, value)
    assert status == 2
    assert f"{option[2:]} must be at least" in error


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(capsys, tmp_path):
    (tmp_path / "file").write_text("kept")
    status, _, error = run(capsys, "--out", str(tmp_path / "file"))
    assert status == 2
    assert "Cannot write" in error
    assert (tmp_path / "file").read_text() == "kept"


def test_the_hubs_exact_mean():
    means = [hub_mean_load(leaves) for leaves in (32, 256, 1024)]
    assert means == pytest.approx([6.50, 21.02, 43.62], abs=0.005)


def test_the_manual_names_every_claim_and_only_real_files():
    page = (ROOT / "docs" / "paper.md").read_text()
    assert [name for name in CLAIMS if f"`{name}`" not in page] == []
    sources = re.findall(r"`((?:settings|defenders|attacks|applications)/[\w./]+)`", page)
    assert sources
    assert [path for path in sources if not (ROOT / "src/resample_gym" / path).exists()] == []


def test_the_best_script_is_the_best_of_all_that_the_setting_has():
    checks = smallest_case("table-games")["checks"]
    (check,) = (each for each in checks if (each["series"], each["at"]) == ("greedy", 15))
    scripts = list(make_setting("framework").scripts())
    results = evaluate("framework", "greedy", scripts, episodes=16, workers=1, horizon=15)
    assert check["measured"] == max(result["load"]["mean"] for result in results["results"])
