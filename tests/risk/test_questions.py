"""Limits and chances as people write them, and the search over an option."""

import csv
import json
from fractions import Fraction

import pytest
from example_systems import ExactServers
from scipy import stats

from resample_gym import InputError, risk
from resample_gym.engine.games import Games
from resample_gym.risk_assessment import proof
from resample_gym.risk_assessment.quantities import chance_in_words, read_chance
from resample_gym.settings import make_setting

GROUPS = "participant-group"
SHARES = {"participants": 1024, "groups": 16, "measure": "worst-share", "limit": "1/3"}


def one(*arguments, **keywords):
    (result,) = risk(*arguments, workers=0, **keywords)["results"]
    return result


@pytest.fixture
def no_games(monkeypatch):
    monkeypatch.setattr(Games, "__init__", lambda *_, **__: pytest.fail("a game was built"))


@pytest.mark.parametrize(
    ("texts", "chance"),
    [
        (["2^-40", "2**-40", " 2 ^ (-40) ", "1/2^40", "2^−40", 2**-40], Fraction(1, 2**40)),
        (["5%", "5 %", "0.05", "1/20", "5e-2", Fraction(1, 20)], Fraction(1, 20)),
        (["1e-400", "10^-400"], Fraction(1, 10**400)),
    ],
)
def test_a_chance_is_read_exactly(texts, chance):
    assert {read_chance("at-most", text) for text in texts} == {chance}


@pytest.mark.parametrize(
    "text", ["", "%", "5", "100%", "0", "-2^-40", "2^", "9^9^9", "2^-9999999999", "1e-999999999"]
)
def test_what_is_no_chance_is_refused(text):
    with pytest.raises(InputError, match="at-most must be"):
        read_chance("at-most", text)


def test_a_bound_is_printed_rounded_up():
    found = [
        chance_in_words(each) for each in (0.0, 1.0, 0.043501, 1.2301e-9, Fraction(1, 10**400))
    ]
    assert found == ["0%", "100%", "4.36%", "1.24e-9", "1e-400"]


@pytest.mark.parametrize(("limit", "needed"), [("3", 3), (">=3", 3), (">3", 4), ("> 0", 1)])
def test_more_than_a_count(limit, needed):
    result = one(GROUPS, "none", "idle", limit=limit, malicious=16, horizon=1, episodes=2000)
    chance = stats.binom.sf(needed - 1, 16, 1 / 8)
    assert stats.binomtest(result["failures"], 2000, chance).pvalue > 1e-3
    assert result["proven"] == pytest.approx(stats.binom.sf(needed - 1, 17, 1 / 8))


def test_more_than_a_third_takes_one_more_seat():
    def proven(limit):
        return one("committees", limit=limit, validators=960, size=48, proof_only=True)["proven"]

    assert (
        proven("33%") == proven("1/3") == proven(0.3333333334) > proven(">1/3") == proven("17/48")
    )


@pytest.mark.parametrize(
    ("setting", "keywords", "words"),
    [
        (GROUPS, {**SHARES, "limit": 33}, "at most 1. For a share, write 33%"),
        (GROUPS, {**SHARES, "limit": 33, "vary": "malicious", "at_most": 0.05}, "at any value"),
        (GROUPS, {**SHARES, "limit": ">1"}, "more than 1"),
        (GROUPS, {"limit": 33}, "at most 32"),
        ("framework", {"limit": 32.5}, "at most 32"),
        ("table-game", {"limit": 33}, "at most 32"),
        (ExactServers, {"limit": 33}, "at most 32"),
        ("committees", {"limit": "1/3", "hostile": 21}, "at most 0.328"),
    ],
)
def test_a_limit_out_of_reach_is_refused(setting, keywords, words, no_games):
    with pytest.raises(InputError, match=f"can never reach.*{words}"):
        risk(setting, **keywords)


def test_a_limit_that_only_another_value_reaches_is_not_refused():
    game = {"participants": 300, "groups": 1, "vary": "malicious", "at_most": 0.5}
    assert one(GROUPS, limit=290, proof_only=True, **game)["proven_tolerated"] == 289


@pytest.mark.parametrize("proof_only", [False, True])
@pytest.mark.parametrize(
    ("keywords", "cause"),
    [({"limit": "1/3"}, "load is a count"), ({**SHARES, "limit": "3%"}, "too low")],
)
def test_a_limit_that_is_reached_at_once_gets_a_warning(keywords, cause, proof_only):
    game = {"horizon": 3, "episodes": 30, "workers": 0, "proof_only": proof_only}
    (warning,) = risk(GROUPS, "none", "idle", **game, **keywords)["warnings"]
    assert cause in warning
    assert "time 0" in warning
    assert risk(GROUPS, "none", "idle", limit=9, **game)["warnings"] == []


def test_a_proof_builds_no_game_of_any_size(no_games, cli):
    sizes = ("participants=10000000000", "groups=10000000", "horizon=10000000000")
    game = [word for each in (*sizes, "measure=worst-share") for word in ("--set", each)]
    asked = ("--limit", ">1/3", "--vary", "malicious", "--at-most", "2^-40", "--proof-only")
    defenders = ("--defender", "epoch", "--defender", "greedy")
    status, out, _ = cli("risk", GROUPS, *game, *asked, *defenders, "--json")
    epoch, greedy = json.loads(out)["results"]
    assert (status, epoch["failure"], epoch["attack"], greedy["proven"]) == (0, None, None, None)
    assert 2**-41 < epoch["proven"] <= 2**-40
    text = cli("risk", GROUPS, *game, *asked, *defenders)[1]
    assert f"up to {epoch['proven_tolerated']:,}" in text
    assert "No bound is known for greedy" in text


def test_a_chance_that_nothing_can_show_is_refused(no_games, tmp_path):
    asked = {"limit": 16, "vary": "malicious", "out": tmp_path / "out"}
    with pytest.raises(InputError, match=r"No bound is known for greedy.*can show is 3\.69e-7"):
        risk(GROUPS, "greedy", at_most="2^-40", **asked)
    with pytest.raises(InputError, match=r"can show is 16\.9%\. It takes 368 episodes"):
        risk(GROUPS, "greedy", at_most=0.01, episodes=20, **asked)
    assert not asked["out"].exists()


def test_a_tiny_chance_is_answered_by_the_proof_and_drawn_with_both_sides(tmp_path):
    game = {"limit": 20, "horizon": 15, "vary": "malicious", "at_most": "2^-30"}
    report = risk(GROUPS, ["none", "greedy"], workers=0, out=tmp_path, **game)
    none, greedy = report["results"]
    safe = max(m for m in range(1, 99) if m < 20 or stats.binom.sf(19, m + 15, 1 / 8) <= 2**-30)
    assert (none["proven_tolerated"], none["value"], none["tolerated"]) == (safe, safe, None)
    assert (none["failures"], none["episodes"], greedy["failure"]) == (0, 500, None)
    assert "No bound is known for greedy" in report["warnings"][0]
    with (tmp_path / "chances.csv").open() as file:
        seen = [row for row in csv.DictReader(file) if row["failures"] not in ("", "0")]
    assert len(seen) == 2
    assert all(float(row["low"]) <= float(row["proven"]) for row in seen)
    assert (tmp_path / "chances.png").exists()
    assert 'id="chances"' in (tmp_path / "report.html").read_text()


def safe_values(setting, option, values, chance, limit, **options):
    for value in values:
        try:
            bound = make_setting(setting, **options, **{option: value}).proven_risk(limit)
        except InputError:
            continue
        if bound <= chance:
            yield value


@pytest.mark.parametrize(
    ("validators", "start", "chance"), [(5040, 8, 1e-7), (5040, 504, 1e-2), (4096, 64, 1e-4)]
)
def test_the_smallest_safe_size_is_found_among_the_divisors(validators, start, chance):
    game = {"validators": validators, "hostile": 300}
    divisors = [size for size in range(1, validators) if validators % size == 0]
    result = one(
        "committees", limit="1/3", vary="size", at_most=chance, size=start, proof_only=True, **game
    )
    smallest = next(safe_values("committees", "size", divisors, chance, 1 / 3, **game))
    assert (result["proven_tolerated"], result["safe_side"]) == (smallest, "above")


def test_a_bound_that_falls_and_rises_again():
    game = {"hostile": 120, "horizon": 5000}
    report = risk("committees", limit="1/3", vary="period", at_most=0.05, proof_only=True, **game)
    safe = [*safe_values("committees", "period", range(1, 99), 0.05, 1 / 3, **game)]
    assert report["results"][0]["proven_tolerated"] == safe[-1]
    assert f"but {safe[0] - 1} is not" in report["warnings"][0]


def test_a_horizon_is_safe_again_where_binomial_changes_its_rule(monkeypatch):
    monkeypatch.setattr(proof, "_PATIENCE", 1)
    game = {"defender": "binomial", "groups": 30}
    safe = [*safe_values(GROUPS, "horizon", range(1, 140), 3.5e-4, 12, **game)]
    result = one(GROUPS, limit=12, vary="horizon", at_most=3.5e-4, proof_only=True, **game)
    assert 69 not in safe
    assert result["proven_tolerated"] == safe[-1] > 69


@pytest.mark.parametrize("defender", ["none", "greedy"])
def test_the_smallest_safe_value_is_measured_too(defender):
    game = {"limit": 12, "horizon": 1, "vary": "groups", "at_most": 0.1, "episodes": 2000}
    result = one(GROUPS, defender, "idle", **game)
    # The chance is 0.37 with 3 groups, 0.080 with 4 and 0.017 with 5.
    assert (result["tolerated"], result["safe_side"]) in ((4, "above"), (5, "above"))


class Pairs(ExactServers):
    def __init__(self, requests=20, proof_only=False):
        if requests % 10:
            raise InputError("requests come in tens.")
        super().__init__(requests, servers=1 if proof_only else 4)


def test_refused_values_are_skipped_in_a_measurement():
    game = {"limit": 20, "horizon": 1, "vary": "requests", "at_most": 0.1, "episodes": 150}
    # The chance is 0.014 with 50 requests, 0.092 with 60 and 0.28 with 70.
    assert one(Pairs, "none", "idle", **game)["tolerated"] == 50


def test_a_systems_own_option_is_not_taken_for_the_keyword():
    assert one(Pairs, "none", "idle", limit=20, proof_only=True, episodes=4)["failures"] == 4


def test_lucky_horizons_do_not_fool_the_search():
    game = {"limit": 16, "vary": "horizon", "at_most": 0.05, "episodes": 200}
    result = one(GROUPS, "landmark", "patient", horizon=64, **game)
    assert 30 < result["proven_tolerated"] < 63
    assert 30 < result["tolerated"] < 63


class Unlucky(ExactServers):
    def __init__(self, horizon):
        super().__init__(1, 1 if horizon == 12 else 10**6)


def test_one_bad_horizon_ends_the_safe_ones():
    game = {"limit": 1, "horizon": 1, "vary": "horizon", "at_most": 0.3, "episodes": 12}
    report = risk(Unlucky, "none", "idle", workers=0, **game)
    assert report["results"][0]["tolerated"] == 11
    assert "smoothly" in report["warnings"][0]


class Understated(ExactServers):
    def chance(self, item):
        return 0.001


def test_episodes_that_contradict_a_bound_are_pointed_out():
    game = {"limit": 6, "horizon": 3, "static_cap": 0.1, "episodes": 100, "workers": 0}
    with pytest.warns(UserWarning, match="chance"):
        report = risk(Understated, "binary", "idle", **game)
    assert "do not rely on it" in report["warnings"][0]
