"""Loops play as their words say, are saved like any adversary, and are found where they pay."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from solved_systems import TUNING
from solved_systems.affinity import Affinity
from solved_systems.charging import Charging

import resample_gym
from resample_gym import InputError, evaluate, make_attack, train
from resample_gym.adversaries.players import player
from resample_gym.adversaries.storage import LOOP, Adversary
from resample_gym.attacks.goals import Goal, standard_error
from resample_gym.attacks.looping import Looping
from resample_gym.attacks.loops import HIT, MISS, Condition, Loop, Move, is_loop, loop_in_words
from resample_gym.attacks.playing import play
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources.breeding import Breeder
from resample_gym.contest.sources.harvesting import search_turn
from resample_gym.contest.sources.loops import search_loop
from resample_gym.engine.episodes import finish, start
from resample_gym.evaluation.evaluating import brief
from resample_gym.user_code.origins import location

CHARGE_AND_FIRE = Loop((Move("charge", conditions=(MISS,), times=3), Move("fire", "same")))


class PlainPlayer:
    """One game's loop, by the manual's words."""

    def __init__(self, loop, setting):
        self.loop, self.setting, self.row = loop, setting, -1
        self.uses, self.course = [0] * len(loop.urgent), self.go_on()

    def __call__(self, obs, mask):
        self.obs, self.mask, self.passed_over = obs, mask, 0
        for index, move in enumerate(self.loop.urgent):
            if not 0 < move.times <= self.uses[index] and (row := self.find(move)) is not None:
                self.uses[index] += 1
                return self.play(move, row)
        return next(self.course)

    def go_on(self):
        moves, room = self.loop.opening, len(self.loop.opening + self.loop.body) + 1
        while moves or (moves := self.loop.body):
            move, *moves = moves
            done = 0
            while not 0 < move.times <= done:
                if (row := self.find(move)) is not None:
                    done += 1
                    yield self.play(move, row)
                    yield from [0] * move.gap
                elif move.insists:
                    yield 0
                else:
                    self.passed_over += 1
                    yield from [0] * (self.passed_over == room)
                    break
        while True:
            yield 0

    def find(self, move):
        n, names = self.setting.n_rows, self.setting.feature_names
        here = max(self.row, 0)
        order = {
            "same": [here],
            "same-or-next": np.roll(np.arange(n), -here),
            "next": np.roll(np.arange(n), -self.row - 1),
            "numbered": [move.by],
        }.get(move.pick, range(n))
        rows = [
            row
            for row in order
            if (move.verb is None or self.mask[self.action(move, row)])
            and all(
                (float(self.obs[row, names.index(name)]) > level) == above
                for name, above, level in move.conditions
            )
        ]
        if sign := {"highest": -1, "lowest": 1}.get(move.pick):
            rows.sort(key=lambda row: sign * self.obs[row, names.index(move.by)])
        return rows[0] if rows else None

    def action(self, move, row):
        return 1 + row * len(self.setting.verbs) + self.setting.verbs.index(move.verb)

    def play(self, move, row):
        self.row = self.row if move.verb is None else row
        return 0 if move.verb is None else self.action(move, row)


@pytest.fixture(scope="module")
def jobs():
    briefing = brief("job-machine", "landmark", {"jobs": 4, "routines": 6, "horizon": 24})
    return briefing, Practice([briefing], Goal(), 1e4, np.random.default_rng(0)).watch().obs


@given(seed=st.integers(0, 10**6))
def test_bred_loops_play_as_a_plain_reading_does_and_survive_their_file(jobs, seed):
    briefing, seen = jobs
    breeder, setting = Breeder(briefing.setting, seen, seed), briefing.setting
    loops = [breeder.fresh() for _ in range(3)]
    for _ in range(5):
        loops = [breeder.mutant(each, loops) for each in loops]
    attack, plain = Looping(briefing, loops), [PlainPlayer(each, setting) for each in loops]

    def choose(obs, masks):
        moves = attack.choose(obs, masks)
        assert moves.tolist() == [each(*row) for each, *row in zip(plain, obs, masks, strict=True)]
        assert np.array_equal(moves, attack.choose(obs, masks))  # asking again changes nothing
        return moves

    finish(start(briefing, range(3)), choose)
    for loop in loops:
        stored = json.loads(json.dumps(loop.as_json()))
        assert is_loop(stored, setting.feature_names, setting.verbs)
        assert Loop.from_json(stored) == loop
        assert all(f'"{move.verb}"' in loop_in_words(loop) for move in loop.moves if move.verb)


def test_a_loop_in_words():
    late = Move("fire", "highest", "chance", (MISS, Condition("time", True, 0.9)), times=2)
    assert loop_in_words(CHARGE_AND_FIRE._replace(urgent=(late,))).splitlines()[:5] == [
        "In any step, play the first of these that finds a row:",
        '  1. "fire" on the miss of highest chance with time above 0.9, at most 2 times in all',
        "Otherwise, again and again:",
        '  1. "charge" on the first miss, 3 times',
        '  2. "fire" on the same row',
    ]


def as_text(loop, **changes):
    setting = brief(Charging, "none", {}).setting
    return Adversary.blank(setting, LOOP, loop=loop.as_json() | changes).as_text()


def test_a_loop_starts_again_with_each_episode_of_a_vector_env():
    resample_gym.register("Loops/Charging-v0", Charging, defender="none", horizon=6)
    envs = gym.make_vec("Loops/Charging-v0", 3)
    attack, verbs = make_attack(as_text(CHARGE_AND_FIRE), envs), []
    obs, info = envs.reset(seed=0)
    for _ in range(14):
        verbs.append((actions := attack(obs, info["action_mask"]))[0] % 2)
        obs, *_, info = envs.step(actions)
    assert verbs[:6] == verbs[7:13] == [1, 1, 1, 0, 1, 1]


@pytest.mark.parametrize(
    "body",
    [
        None,
        [{"verb": "fly"}],
        [{"verb": "fire", "times": -1}],
        [{"verb": "fire", "speed": 1}],
        [{"verb": "fire", "pick": "highest", "by": "colour"}],
        [{"verb": "fire", "pick": "numbered", "by": -1}],
        [{"verb": "fire", "conditions": [{"feature": "hit", "above": True, "level": "x"}]}],
        [{"verb": "fire"}] * 17,
    ],
)
def test_a_damaged_loop_is_refused(body):
    with pytest.raises(InputError, match="the loop in"):
        evaluate(Charging, "none", as_text(CHARGE_AND_FIRE, body=body))


class Lock(resample_gym.System):
    """A row hits only after five particular moves in order. Nothing shows the progress."""

    verbs, n_objects, code = tuple("abcde"), 8, "dbeda"

    def __init__(self):
        self.row, self.moves = None, ""

    def draw(self, item, rng):
        return int(item == self.row and self.moves == self.code and rng.random() < 0.8)

    def hit(self, item, outcome):
        return outcome == 1

    def move(self, row, verb, outcomes):
        self.row, self.moves = row, (self.moves * (row == self.row) + verb)[-5:]
        return [row] * (verb == "a")


def test_one_stint_finds_five_moves_in_order():
    briefing = brief(Lock, "none", {"horizon": 30}, estimates=False)
    found = search_loop(Practice([briefing], Goal(), 3e6, np.random.default_rng(0)), start=1)
    loads = play(Looping(briefing, [Loop.from_json(found.adversary.loop)]), range(256)).load
    assert loads.mean() > 0.9 * 6 * 0.8


def test_a_trained_loop_is_saved_told_and_replayed(tmp_path, cli):
    charging = TUNING[0]
    game = [location(Charging), "--set", "horizon=47"]
    game += ["--defender", "none", "--workers", 0]
    status, said, _ = cli("train", *game, "--method=loops", "--steps=100000", "--out", tmp_path)
    saved = json.loads((tmp_path / "adversary.json").read_text())
    assert (status, saved["version"], saved["acting"]) == (0, 3, "loop")
    assert loop_in_words(Loop.from_json(saved["loop"])) in said
    assert [path.name for path in tmp_path.iterdir()] == ["adversary.json"]
    (result,) = evaluate(Charging, "none", tmp_path, horizon=47, workers=0)["results"]
    assert result["load"]["high"] > 0.97 * charging.optimum()


@pytest.mark.parametrize("acting", ["rule", "loop"])
def test_an_attack_learns_to_invest_first_and_harvest_late(acting):
    briefing = brief(Affinity, "epoch,period=14", {"horizon": 130, "objective": "peak"})
    cookie = Move("cookie", conditions=(HIT, Condition("chance", False, 0.4)), times=0)
    parts = {
        "loop": Loop((Move("reconnect", "next", conditions=(MISS,)),), urgent=(cookie,)).as_json(),
        "rule": {
            "cookie": {"constant": -20, "weights": {"hit": 100, "chance": -100 / 0.7}},
            "reconnect": {"constant": 40, "weights": {"hit": -100, "chance": 10}},
        },
    }
    start = Adversary.blank(briefing.setting, acting, **{acting: parts[acting]})
    practice = Practice([briefing], Goal(), 6e6, np.random.default_rng(0))
    turned = search_turn(practice, start.as_text()).adversary
    gain = np.subtract(*(play(player(briefing, each), range(400)).load for each in (turned, start)))
    assert gain.mean() > 3 * standard_error(gain)


def test_a_loop_of_format_3_plays_as_it_did():
    stored = Path(__file__).parents[1] / "learning/stored/version-3-loop"
    (result,) = evaluate(Charging, "none", stored, horizon=47, episodes=64, workers=0)["results"]
    assert result["load"]["low"] > 10


def test_a_systems_own_option_is_not_taken_for_a_newer_keyword(tmp_path, few_episodes):
    class Pool(Charging):
        def __init__(self, workers=2):
            super().__init__()
            self.n_objects = workers

    few_episodes(4)
    saved = train(Pool, "none", out=tmp_path, method="loops", steps=2000, horizon=7, workers=5)
    assert saved["recipe"]["options"] == {"horizon": 7, "workers": 5}
