"""Users' defenders: every way to name one, what they are shown, and nonsense answers."""

import sys
import textwrap
from itertools import cycle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_model import settings as plain
from plain_model.defenders import GENERAL
from plain_model.referee import Referee

import resample_gym
from resample_gym import DefenderError, InputError
from resample_gym.evaluation.evaluating import brief

GROUPS = "ResampleGym/ParticipantGroup-v0"
SMALL = {"participants": 6, "groups": 3, "malicious": 4, "horizon": 12}
SOURCE = """
    import resample_gym

    class Every(resample_gym.Defender):
        def __init__(self, period=4):
            self.period = period

        def select(self, step):
            return range(step.n_objects) if step.t % self.period == 0 else []
"""


class Every(resample_gym.Defender):
    def __init__(self, period=4):
        self.period = period

    def select(self, step):
        return range(step.n_objects) if step.t % self.period == 0 else []


class Answers:
    """Not a subclass: any object with `select` will do."""

    def __init__(self, answer):
        self.answer = answer

    def select(self, step):
        return self.answer(step)


class Modelled(resample_gym.Defender):
    """A defender of the plain model, plugged in as a user's."""

    def __init__(self, name, horizon):
        self.model = GENERAL[name](horizon)

    def select(self, step):
        return self.model.select(step.t, step.touched.tolist(), step.sampled_at.tolist())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "my_rules").mkdir()
    for path in ("my_rules/timed.py", "a, b.py"):
        (tmp_path / path).write_text(textwrap.dedent(SOURCE))
    (tmp_path / "broken.py").write_text("import math\nmath.sqrt(-1)\n")
    (tmp_path / "unfinished.py").write_text("class Rule(\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in ("my_rules", "my_rules.timed"):
        sys.modules.pop(name, None)


def idle_episode(defender, seed=0):
    env = gym.make(GROUPS, defender=defender, **SMALL)
    env.reset(seed=seed)
    return [env.step(0)[4]["resamples"] for _ in range(SMALL["horizon"])]


@pytest.mark.parametrize(
    ("defender", "period"),
    [
        (Every(3), 3),
        (Every, 4),
        (Answers(Every(5).select), 5),
        ("my_rules.timed:Every", 4),
        ("my_rules.timed:Every,period=6", 6),
        ("my_rules/timed.py:Every", 4),
        ("my_rules/timed.py:Every,period=2", 2),
        ("a, b.py:Every,period=3", 3),
    ],
)
def test_every_form(folder, defender, period):
    assert idle_episode(defender) == [6 * (t // period) for t in range(1, 13)]


@pytest.mark.parametrize(
    ("defender", "message"),
    [
        ("absent.py:Rule", "absent.py does not exist"),
        ("absent.module:Rule", "No module named 'absent.module'"),
        ("my_rules/timed.py", "Name the defender's class"),
        ("my_rules/timed.py:Evry", "Did you mean 'Every'"),
        ("my_rules.timed:Evry", "Did you mean 'Every'"),
        ("my_rules.timed:Every,perod=2", "perod"),
        ("my_rules.timed:resample_gym", "is not a defender"),
        ("broken.py:Rule", r"ValueError.*broken.py, line 2"),
        ("broken:Rule", r"ValueError.*broken.py, line 2"),
        ("unfinished.py:Rule", "SyntaxError"),
        (resample_gym.Defender, "abstract"),
        (lambda step: [], "is not a defender"),
        (7, "is not a defender"),
    ],
)
def test_a_defender_that_cannot_be_loaded(folder, defender, message):
    with pytest.raises(InputError, match=message):
        gym.make(GROUPS, defender=defender)


@pytest.mark.parametrize(
    "answer",
    [
        lambda step: (1, 4),
        lambda step: {1, 4},
        lambda step: range(1, 6, 3),
        lambda step: (item for item in (4, 1)),
        lambda step: np.array([1, 4], np.uint8),
        lambda step: [np.int32(1), np.int64(4)],
        lambda step: [1, 4] * 50,
    ],
)
def test_any_iterable_of_indices_will_do(answer):
    assert idle_episode(Answers(answer)) == list(range(2, 26, 2))


@pytest.mark.parametrize(
    "answer",
    [
        *(None, 3, "12", b"\x01", [6], [-1], [2**70], [1.0], [float("nan")], [None], [[1]], [True]),
        *(np.ones(6, bool), np.array([0.5]), np.array(2), np.zeros((2, 2), int), ["1"]),
    ],
    ids=repr,
)
def test_nonsense_is_reported_at_its_step_and_the_env_can_be_reset(answer):
    env = gym.make(GROUPS, defender=Answers(lambda step: answer if step.t == 2 else []), **SMALL)
    for _ in range(2):
        env.reset(seed=0)
        assert env.step(1)[4]["touches"] == 1
        with pytest.raises(DefenderError, match=r"Answers.select returned .* at t=2.*from 0 to 5"):
            env.step(0)
        with pytest.raises(InputError, match="reset"):
            env.step(0)


def test_an_exception_is_reported_with_its_place():
    with pytest.raises(DefenderError, match=r"t=3 raised ZeroDivisionError.*test_user_defenders"):
        idle_episode(Answers(lambda step: [0 // (step.t - 3)]))


@pytest.mark.parametrize("array", ["touched", "sampled_at", "outcomes"])
def test_the_arrays_are_read_only(array):
    with pytest.raises(DefenderError, match="read-only"):
        idle_episode(Answers(lambda step: getattr(step, array).fill(0)))


def test_it_sees_each_step_once_after_the_touches():
    seen = []

    def note(step):
        seen.append((step.t, step.n_objects, step.touched, step.sampled_at, step.outcomes))
        return []

    env = gym.make(GROUPS, defender=Answers(note), **SMALL)
    env.reset(seed=0)
    seen.clear()  # of the rehearsal
    outcomes = []
    for action in (3, 0, 1):
        env.step(action)
        outcomes.append(env.unwrapped._games.game["outcome"][0].tolist())
    assert [(t, n, *(array.tolist() for array in arrays)) for t, n, *arrays in seen] == [
        (1, 6, [2], [0, 0, 1, 0, 0, 0], outcomes[0]),
        (2, 6, [], [0, 0, 1, 0, 0, 0], outcomes[1]),
        (3, 6, [0], [3, 0, 1, 0, 0, 0], outcomes[2]),
    ]


def test_each_episode_of_each_game_has_a_fresh_copy():
    class Counting(resample_gym.Defender):
        calls = 0

        def select(self, step):
            self.calls += 1
            return [0] if self.calls == 2 else []

    prototype = Counting()
    envs = gym.make_vec(GROUPS, 3, defender=prototype, **SMALL)
    for _ in range(2):
        envs.reset(seed=0)
        totals = [envs.step(np.zeros(3, int))[4]["resamples"].tolist() for _ in range(3)]
        assert totals == [[0] * 3, [1] * 3, [1] * 3]
    assert prototype.calls == 0


@given(
    picks=st.lists(st.lists(st.integers(0, 5), max_size=8), min_size=12, max_size=12),
    actions=st.lists(st.integers(0, 4), min_size=12, max_size=12),
)
def test_any_picks_follow_the_rules(picks, actions):
    class Model:
        def select(self, t, touched, sampled_at):
            return set(picks[t - 1])

    env = gym.make(GROUPS, defender=Answers(lambda step: picks[step.t - 1]), **SMALL)
    referee = Referee(env, plain.ParticipantGroup(6, 3, 4), Model(), 12, "final", None, seed=0)
    for action in actions:
        referee.step(action)


@pytest.mark.parametrize(
    ("name", "setting"),
    list(zip(GENERAL, cycle(["ParticipantGroup", "JobMachine", "RandomWalks", "Framework"]))),
)
def test_a_copy_of_a_built_in_defender_plays_the_same_episode(setting, name):
    options = SMALL if setting == "ParticipantGroup" else {"horizon": 12}
    envs = [
        gym.make(f"ResampleGym/{setting}-v0", defender=defender, **options)
        for defender in (name, Modelled(name, 12))
    ]
    for env in envs:
        env.reset(seed=5)
    for action in np.random.default_rng(0).integers(envs[0].action_space.n, size=12):
        np.testing.assert_equal(envs[0].step(action)[1:], envs[1].step(action)[1:])


@pytest.mark.parametrize(
    "name", ["none", "full", "proactive", "proactive,restart=true", "landmark"]
)
def test_rehearsal_finds_a_timers_clock(name):
    options = {**SMALL, "horizon": 45}
    known, found = (
        brief("participant-group", defender, options).forecast
        for defender in (name, Modelled(name, 45))
    )
    assert found.last_draw_after[1:].tolist() == known.last_draw_after[1:].tolist()
    assert found.untouched_last_draw == known.untouched_last_draw
    assert found.touches_add == known.touches_add
