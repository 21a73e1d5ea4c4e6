"""Who is broken and who holds, on the games of the quick suite."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from resample_gym import landmarks
from resample_gym.adversaries import zoo
from resample_gym.attacks.playing import play
from resample_gym.auditing import growth
from resample_gym.auditing.attacking import breaks, find_worst, screen
from resample_gym.auditing.growth import FLAT, LOGARITHM, POWER, climb, trend
from resample_gym.auditing.suite import FULL, QUICK, most_landmarks, threshold
from resample_gym.contest.lookup import build_attack
from resample_gym.evaluation.evaluating import brief

RULES = Path(__file__).with_name("audited_rules.py")
PANEL = runpy.run_path(str(RULES.with_name("panel.py")))
STATEFUL = runpy.run_path(str(RULES.with_name("stateful_panel.py")))
HOME, SMALL, GROUPS, JOBS, HUB = QUICK.cells
BY_OBJECTS, BY_HORIZON, BY_GROUP_SIZE = QUICK.climbs
HASTY = replace(QUICK, effort=1)  # the fewest episodes, and no rung after a broken one
UNDEFENDED_RUNGS = {}


@pytest.fixture(autouse=True)
def _undefended_rungs_are_played_once(monkeypatch):
    attack = growth._attack

    def remembering(cell, defender, *more):
        if defender != "none":
            return attack(cell, defender, *more)
        if cell.name not in UNDEFENDED_RUNGS:
            UNDEFENDED_RUNGS[cell.name] = attack(cell, defender, *more)
        return UNDEFENDED_RUNGS[cell.name]

    monkeypatch.setattr(growth, "_attack", remembering)


def on_rungs(each, *values):
    rungs = {value: each.ladder.rungs[value] for value in values}
    return replace(each, ladder=replace(each.ladder, rungs=rungs))


def named(defender):
    if not isinstance(defender, str) or defender[0].islower():
        return defender
    return f"{RULES}:{defender}"


def falls_in(cell, defender):
    return breaks(find_worst(cell, named(defender), HASTY), cell.threshold)


def falls_on(ladder, defender):
    rungs = climb(ladder, named(defender), HASTY)
    return any(row and row["broken"] for rung in rungs for row in (rung, rung["aside"]))


def each_of(rules):
    """Every third rule stands for its panel, and the others are slow."""
    cases = [
        pytest.param(rule, id=rule.__name__, marks=[pytest.mark.slow] * (at % 3 > 0))
        for at, rule in enumerate(rules)
    ]
    return pytest.mark.parametrize("rule", cases)


@each_of(PANEL["BROKEN"])
def test_the_ladders_break_the_panels_broken_rules(rule):
    higher_up = {
        "ThreeSigma": BY_GROUP_SIZE,
        "SmallTable": on_rungs(BY_OBJECTS, 2048),
        "EqualSizes": on_rungs(BY_HORIZON, 1023),
    }
    assert falls_on(higher_up.get(rule.__name__, BY_HORIZON), rule)


@each_of(PANEL["SOUND"])
def test_the_panels_sound_rules_hold_against_every_attack_in_framework(rule):
    """benchmarks/audit.py puts them through the whole suite."""
    assert not falls_in(SMALL, rule)


@each_of(STATEFUL["BROKEN"])
def test_a_rhythm_breaks_the_rules_that_count_strikes(rule):
    attack = build_attack("dress-rehearsal", brief(HOME.setting, rule, HOME.options))
    assert play(attack, range(2)).load.min() > HOME.threshold


def test_offsets_can_be_learned_from_past_draws_alone():
    briefing = brief("framework", PANEL["OwnOffsets"], HOME.options)
    assert play(build_attack("past-draws", briefing), range(8)).load.mean() > 34


@pytest.mark.parametrize(
    ("biases", "expected"),
    [
        ((5, 5.3, 4.8, 5.1), FLAT),
        ((15, 19, 23, 27), LOGARITHM),
        ((2, 8, 8.2, 8), LOGARITHM),
        ((2, 4, 8, 16), POWER),
        ((4, 5.7, 8, 11.3), POWER),
        ((9, 9, 9, 20), POWER),
        ((127, 486, 512, 512), POWER),
    ],
)
def test_a_power_is_told_from_a_logarithm(biases, expected):
    def rungs(margin):
        intervals = ({"mean": b, "low": b - margin, "high": b + margin} for b in biases)
        undefended = {"undefended": {"bias": {"mean": 512}}}
        return [{"value": 4**n, "bias": bias, **undefended} for n, bias in enumerate(intervals)]

    assert trend(rungs(0.4)) == expected
    assert trend(rungs(max(biases))) == FLAT


@pytest.mark.parametrize(
    "defender",
    [
        "none",
        "proactive",
        "proactive,restart=true",
        "Backoff,base=10,offset=3",
        "Backoff,base=1.5,restart=true",
        "Backoff,scale=3,offset=7",
        "RoundRobin",
        "OldestFirst",
    ],
)
def test_the_quick_suite_breaks(defender):
    assert any(falls_on(ladder, defender) for ladder in (BY_HORIZON, BY_OBJECTS, BY_GROUP_SIZE))


@pytest.mark.parametrize("defender", ["landmark", "greedy", "Every,period=16"])
@pytest.mark.parametrize("rungs", [2, pytest.param(4, marks=pytest.mark.slow)])
def test_the_ladders_do_not_break(defender, rungs):
    assert not falls_on(on_rungs(BY_HORIZON, *[*BY_HORIZON.ladder.rungs][:rungs]), defender)


def test_a_rule_that_reads_outcomes_falls_in_the_setting_that_it_overlooks(monkeypatch):
    monkeypatch.setattr(zoo, "members", lambda setting: {})
    assert not falls_in(SMALL, "HitHunter")
    assert falls_in(GROUPS, "HitHunter")


def test_the_tutorials_rule_breaks_and_its_repair_holds_in_framework():
    page, names = (RULES.parents[2] / "docs/tutorial.md").read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall("```python\n(.*?)```", page, re.S)), names)
    assert find_worst(HOME, names["Backoff"](), HASTY)["bias"]["low"] == 64
    assert not falls_in(HOME, names["Rounded"]())


def test_a_lucky_horizon_is_not_the_only_one():
    assert not falls_in(SMALL, "Every,period=20")
    (rung,) = climb(BY_HORIZON, named("Every,period=20"), HASTY)
    assert (rung["options"]["horizon"] % 20, rung["bias"]["low"]) == (19, 20)


def test_the_ladder_of_objects_is_not_fooled_by_a_lucky_horizon_either():
    """2,047 is a multiple of 23."""
    (rung,) = climb(BY_OBJECTS, named("Every,period=23"), HASTY)
    assert (rung["bias"]["mean"], rung["aside"]["bias"]["low"]) == (1, 23)


@pytest.mark.parametrize("cell", [HOME, SMALL, GROUPS, HUB], ids=lambda cell: cell.name)
def test_the_game_decides(cell):
    assert breaks(find_worst(cell, "none", HASTY), cell.threshold)


def test_the_threshold_counts_landmarks():
    most = np.maximum.accumulate([len(landmarks(t)) for t in range(400)])
    assert [most_landmarks(t) for t in range(7, 400)] == most[7:].tolist()
    for horizon in (511, 767, 1023, 1535, 2047):
        assert most_landmarks(horizon) == len(landmarks(horizon)) == most_landmarks(horizon - 1) + 1
    assert SMALL.threshold == 1.25 * 13
    assert [threshold(t) for t in range(1, 7)] == (1.25 * most[1:7]).tolist()


@pytest.mark.parametrize("suite", [QUICK, FULL], ids=["quick", "full"])
def test_the_suite_keeps_its_promises(suite):
    for setting in {cell.setting for cell in suite.cells}:
        assert sum(cell.compares for cell in suite.cells if cell.setting == setting) == 1
    rungs = [each.cell(game) for each in suite.climbs for game in each.ladder.rungs.values()]
    for cell in (*suite.cells, *rungs):
        assert cell.horizon >= 127
        assert brief(cell.setting, "none", cell.options).initial_static_load > 0.9
    for each in suite.climbs:
        games = each.ladder.rungs.values()
        assert sum(len({game[key] for game in games}) > 1 for key in next(iter(games))) == 1


@pytest.mark.parametrize(
    ("defender", "repeatable", "visible"),
    [("Coin", True, True), ("GlobalCoin", False, True), ("Coroutine", True, False)],
)
def test_screening_notices_what_weakens_an_audit(defender, repeatable, visible):
    assert screen(SMALL, named(defender)) == {"repeatable": repeatable, "visible": visible}


@pytest.mark.parametrize(("copy", "original"), [("Backoff", "proactive"), ("Landmark", "landmark")])
@pytest.mark.parametrize("horizon", [127, 1023, 1500])
def test_rehearsal_finds_the_built_in_clock(copy, original, horizon):
    options = {"objects": 16, "horizon": horizon}
    rehearsed = brief("framework", named(copy), options).forecast
    known = brief("framework", original, options).forecast
    assert rehearsed.last_draw_after[1:].tolist() == known.last_draw_after[1:].tolist()
    assert rehearsed.touches_add == known.touches_add


def test_clocks_that_differ_by_object_are_rehearsed_one_touch_at_a_time():
    """The forecast is object 0's, and `Staggered` treats that one as proactive does."""
    rehearsed = brief("framework", named("Staggered"), {"horizon": 200}).forecast
    known = brief("framework", "proactive", {"horizon": 200}).forecast
    assert rehearsed.last_draw_after[1:].tolist() == known.last_draw_after[1:].tolist()


def test_a_long_horizon_is_interpolated():
    rehearsed = brief("framework", named("Staggered"), {"horizon": 1023}).forecast
    known = brief("framework", "proactive", {"horizon": 1023}).forecast
    assert np.mean(rehearsed.last_draw_after == known.last_draw_after) > 0.9


@pytest.mark.parametrize(
    ("defender", "attack", "load"),
    [
        ("proactive", "temporal-selection", 32),
        ("proactive", "dress-rehearsal", 32),
        ("OldestFirst", "dress-rehearsal", 32),
        ("full", "dress-rehearsal", 1),
    ],
)
def test_sure_loads_in_framework(defender, attack, load):
    played = play(build_attack(attack, brief("framework", named(defender), {})), range(8))
    assert played.load.tolist() == [load] * 8
