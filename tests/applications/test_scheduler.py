"""The Scheduler plays the envs' rules while keys come and go."""

import copy
import gc
import json
import pickle
import random
import tracemalloc
from collections import Counter, defaultdict, deque
from contextlib import suppress

import example_timetables
import gymnasium as gym
import numpy as np
import pytest
from example_timetables import BackOff, Doubling, Faulty, Once
from plain_model.defenders import GENERAL
from tracing import traced

from resample_gym import Defender, DefenderError, InputError, Scheduler
from resample_gym.applications.scheduler import compiled, timetabled
from resample_gym.defenders import DEFENDERS

BUILT_IN = [name for name, rule in DEFENDERS.items() if not rule.needs_groups]
BUILT_IN += ["proactive,restart=true", "binomial,k=3", "greedy,alpha=1.2", "lease,ttl=5,jitter=0"]
RANDOM = ["epoch,period=3,share=0.3", "lease,ttl=6,jitter=0.5"]
TIMETABLES = {Doubling: "binary", BackOff: "proactive,restart=true"}
# These have a plain model, in which an object's schedule owes nothing to its index.
MODELLED = {n: n for n in GENERAL if n in BUILT_IN and n != "binomial"} | TIMETABLES


class Whimsical(Defender):
    """It has a memory of several kinds, and random numbers."""

    def __init__(self):
        self.owed, self.seen = defaultdict(set), Counter()
        self.recent, self.total = deque(maxlen=3), np.zeros(2, np.int32)

    def select(self, step):
        self.rng = step.rng
        self.owed[step.t + int(self.rng.integers(1, 9))].update(step.touched.tolist())
        self.seen.update(step.touched)
        self.recent.append((step.t, float("inf")))
        self.total += len(step.touched)
        oldest = np.argsort(step.sampled_at, kind="stable")[: self.total[0] % 2]
        return [*self.owed.pop(step.t, ()), *oldest]


class Lottery(Defender):
    def select(self, step):
        return np.flatnonzero(step.rng.random(step.n_objects) * (step.t - step.sampled_at) > 2)


class Evens(Defender):
    def select(self, step):
        return np.flatnonzero(step.outcomes % 2 == 0)


@pytest.fixture
def cramped(monkeypatch):
    """So that a few keys are enough to have the tables rebuilt."""
    monkeypatch.setattr(compiled, "_SLACK", 2)
    monkeypatch.setattr(timetabled, "_SLACK", 2)


def churn(ticks, seed=0):
    """Each tick's removals and touches. The keys swell and dwindle by turns."""
    rng, live = random.Random(seed), []
    for t in range(ticks):
        swelling = t // 40 % 2 == 0
        leaving = rng.sample(live, min(rng.choice([0, 0, 1] if swelling else [0, 1, 4]), len(live)))
        touched = [("peer", rng.randrange(60)) for _ in range(rng.choice([0, 1, 1 + 4 * swelling]))]
        live = list(dict.fromkeys([*(key for key in live if key not in leaving), *touched]))
        yield leaving, touched


def play(schedule, leaving, touched):
    for key in leaving:
        schedule.remove(key)
    return schedule.step(touched)


def through_json(schedule, *defender):
    return Scheduler.from_state(
        json.loads(json.dumps(schedule.state(), allow_nan=False)), *defender
    )


@pytest.mark.parametrize(
    "defender", [*(d for d in BUILT_IN if d != "lease"), *TIMETABLES, Whimsical]
)
def test_it_agrees_with_an_env_step_for_step(defender):
    named = "binomial,k=12" if defender == "binomial" else defender
    sizes = {"objects": 80, "horizon": 300, "moves": "distribution"}
    env = gym.make("ResampleGym/Framework-v0", defender=named, **sizes).unwrapped
    env.reset(seed=5)
    schedule, rng = Scheduler(defender, range(80), seed=5), np.random.default_rng(0)
    for t in range(1, 301):
        action = np.zeros((80, 2), np.float32)
        action[:, 1] = rng.random(80) < rng.choice([0, 0.02, 0.95], p=[0.5, 0.48, 0.02])
        env.step(action)
        drawn = env._games.game["sampled_at"][0] == t
        picks = schedule.step(np.flatnonzero(action[:, 1]))
        assert sorted(picks) == np.flatnonzero(drawn & (action[:, 1] == 0)).tolist()


@pytest.mark.parametrize("defender", MODELLED)
def test_it_agrees_with_the_plain_model_as_keys_come_and_go(defender, cramped):
    model, schedule = GENERAL[MODELLED[defender]](200), Scheduler(defender, ["a", None])
    drawn_at = {"a": 0, None: 0}
    for t, (leaving, touched) in enumerate(churn(200), 1):
        places = {key: place for place, key in enumerate(drawn_at)}
        for key in leaving:
            del drawn_at[key]
        if hasattr(model, "schedule"):
            times = (model.schedule[places[key]] for key in drawn_at)
            model.schedule = defaultdict(set, enumerate(times))
        drawn_at |= dict.fromkeys(touched, t)
        keys = list(drawn_at)
        picked = model.select(t, {*map(keys.index, touched)}, list(drawn_at.values()))
        expected = {keys[place] for place in picked} - set(touched)
        drawn_at |= dict.fromkeys(expected, t)
        assert Counter(play(schedule, leaving, touched)) == Counter(expected)
        assert (schedule.t, len(schedule), set(schedule)) == (t, len(keys), set(keys))


@pytest.mark.parametrize("defender", [*BUILT_IN, *RANDOM, *TIMETABLES, Once(3), Whimsical])
def test_a_restart_changes_nothing(defender):
    steady, restarted = (Scheduler(defender, ["a", 2.5], seed=1) for _ in range(2))
    ways = [through_json, copy.copy, through_json, lambda it: pickle.loads(pickle.dumps(it))]
    for t, moves in enumerate(churn(170)):
        restarted = ways[t % 4](restarted) if t % 7 == 0 else restarted
        assert play(restarted, *moves) == play(steady, *moves)


def test_the_random_rules_count_the_live_keys_alone(cramped):
    epoch, lease, drawn_at, waits = *(Scheduler(name, seed=0) for name in RANDOM), {}, set()
    for t, (leaving, touched) in enumerate(churn(400), 1):
        picks, wanted = play(epoch, leaving, touched), -(-3 * len(epoch) // 10) * (t % 3 == 0)
        assert wanted - len(touched) <= len(picks) <= wanted
        assert set(picks) <= set(epoch)
        picks = play(lease, leaving, touched)
        waits |= {t - drawn_at[key] for key in picks}
        drawn_at |= dict.fromkeys([*picks, *touched], t)
        assert all(t - drawn_at[key] < 9 for key in lease)
    assert waits == set(range(3, 10))


def test_a_state_of_version_one_opens():
    state = {"version": 1, "defender": "binomial,k=3", "t": 12, "keys": ["a", ["b", 1], "c"]}
    state |= {"drawn_at": [10, 11, 0], "marks": [[0, 1], [1, 11]], "vacant": [[], []]}
    schedule = Scheduler.from_state({**state, "stream": "00000000000000ff"})
    picks = {t: keys for t in range(13, 21) if (keys := schedule.step())}
    assert picks == {13: [("b", 1)], 16: [("b", 1)], 20: ["a", ("b", 1)]}


@pytest.mark.parametrize("defender", ["proactive", "greedy", BackOff, Lottery])
def test_an_interrupt_leaves_a_call_whole_or_undone(defender, cramped):
    schedule, seen = Scheduler(defender, seed=0), set()
    calls = [
        call
        for leaving, touched in churn(70)
        for call in [*((Scheduler.remove, key) for key in leaving), (Scheduler.step, touched)]
    ]
    for method, argument in calls:
        before, places, then = schedule, [], None
        traced(places.append, method, schedule := copy.copy(before), argument)
        outcomes = before.state(), schedule.state()
        for at, place in enumerate(places):
            if place in seen or not any(w in place[0].co_filename for w in ("sched", "agenda")):
                continue
            seen.add(place)
            if len(seen) % 3:  # a statement has more instructions than that
                continue
            left = iter(range(at))

            def interrupt(_, left=left):
                if next(left, None) is None:
                    raise KeyboardInterrupt

            hit = copy.copy(before)
            with suppress(KeyboardInterrupt):
                traced(interrupt, method, hit, argument)
            assert hit.state() in outcomes
            if hit.state() != outcomes[1]:
                method(hit, argument)
            then = then or (schedule.picks, copy.copy(schedule).step(["x"]))
            assert (hit.picks, hit.step(["x"])) == then
    assert len(seen) > 200


@pytest.mark.parametrize("defender", ["proactive", "landmark", "greedy", "binomial", Once(10**6)])
def test_memory_follows_the_live_keys(defender):
    def memory_after(ticks):
        for _ in range(ticks):
            key = schedule.t + 20_000
            schedule.step([key])
            schedule.remove(key - 10)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    Scheduler(defender, [0]).remove(0)
    gc.freeze()  # so that a collection looks only at what this test makes
    tracemalloc.start()
    try:
        schedule = Scheduler(defender, range(14_000, 20_000))
        crowded = memory_after(0)
        for key in range(14_000, 19_990):
            schedule.remove(key)
        early, late = memory_after(600), memory_after(4000)
    finally:
        tracemalloc.stop()
    assert early < crowded / 2
    assert late < early + 60_000


def test_a_rule_that_reads_outcomes_gets_them_or_is_told():
    groups = {"a": 2, "b": 3, "c": 4}
    for outcomes in (groups, groups.get):
        schedule = Scheduler(Evens, ["a", "b"], outcomes=outcomes)
        assert schedule.step(["c"]) == ["a"]
        schedule.remove("a")
        assert Scheduler.from_state(schedule.state(), outcomes=outcomes).step() == ["c"]
    for outcomes, words in [(None, "outcomes="), ({}, "none for the key 'a'"), (str, "integer")]:
        schedule = Scheduler(Evens, outcomes=outcomes)
        with pytest.raises(DefenderError, match=words):
            schedule.step(["a"])
        assert (schedule.t, len(schedule)) == (0, 0)


def test_a_faulty_timetable_costs_no_tick():
    schedule = Scheduler(Faulty("backwards"))
    assert [schedule.step(["a"] * (t == 0)) for t in range(6)][-1] == ["a"]
    with pytest.raises(DefenderError, match="cannot go backwards"):
        schedule.step(["b"])
    assert (schedule.t, list(schedule)) == (6, ["a"])


def test_code_that_a_state_cannot_hold_is_asked_for():
    class Local(Once):
        pass

    schedule = Scheduler(Local(2))
    schedule.step(["a"])
    with pytest.raises(InputError, match="pass it as defender="):
        through_json(schedule)
    with pytest.raises(InputError, match="is that of"):
        through_json(schedule, "landmark")
    for twin in (through_json(schedule, Local(2)), pickle.loads(pickle.dumps(schedule))):
        assert [twin.step(), twin.step()] == [[], ["a"]]
    assert through_json(Scheduler(f"{example_timetables.__file__}:Once,delay=1")).step() == []
    holder = Lottery()
    holder.hook = lambda: None
    with pytest.raises(InputError, match="not plain data: it holds a function"):
        Scheduler(holder).state()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "Upgrade"),
        ({"t": -1}, "t must hold"),
        ({"keys": ["a", "a"]}, "each key once"),
        ({"keys": ["a", {}]}, "unhashable"),
        ({"drawn_at": [0, 99]}, "drawn_at must hold"),
        ({"marks": [[2], [1]]}, "marks must hold"),
        ({"marks": [[0], [1.5]]}, "marks must hold"),
        ({"marks": None}, "damaged"),
        ({"stream": "-1"}, "damaged"),
        ({"defender": "landmrak"}, "Did you mean"),
        ({"code": {}}, "lacks"),
    ],
)
def test_a_damaged_state_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Scheduler.from_state(Scheduler("landmark", ["a", "b"]).state() | change)


def test_bad_input_is_refused_and_changes_nothing():
    schedule = Scheduler("binary", ["a"])
    before = schedule.state()
    for call, words in [
        (lambda: schedule.step("peer"), "iterable of keys"),
        (lambda: schedule.step(7), "iterable of keys"),
        (lambda: schedule.step(["b", []]), "hashable"),
        (lambda: schedule.remove("b"), "no key 'b'"),
        (lambda: Scheduler("cuckoo"), "only on groups"),
        (lambda: Scheduler(objects=5), "iterable of keys"),
        (lambda: Scheduler(outcomes=5), "mapping or a function"),
        (lambda: Scheduler.from_state("{}"), "the dict that state"),
        (lambda: Scheduler.from_state(before, "landmark"), "is that of binary"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
    assert schedule.state() == before
