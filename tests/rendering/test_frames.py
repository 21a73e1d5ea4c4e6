"""Frames show the game as it is, at any size."""

import pickle
import re
import subprocess
import sys

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

from resample_gym import InputError, make_attack
from resample_gym.envs.viewer import describe
from resample_gym.rendering import paint_rgb
from resample_gym.rendering.canvas import COLORS
from resample_gym.rendering.history import HIT, REDRAWN, TOUCHED
from resample_gym.rendering.scene import Ink
from resample_gym.settings import SETTINGS, env_id

STRAYS = nx.disjoint_union_all([nx.complete_graph(60), nx.path_graph(3), nx.empty_graph(300)])
UNUSUAL = [
    ("participant-group", {"participants": 1, "groups": 1, "malicious": 1}),
    ("participant-group", {"participants": 10**5, "groups": 999, "measure": "worst-share"}),
    ("participant-group", {"defender": "rotation", "horizon": 10**5}),
    ("job-machine", {"jobs": 1, "routines": 1}),
    ("job-machine", {"jobs": 100, "routines": 100, "moves": "machine", "measure": "recourse"}),
    ("job-machine", {"instance": {"target": 1, "jobs": [[[1]], [[1, 2], [3], [4]]]}}),
    ("random-walks", {"leaves": 1}),
    ("random-walks", {"leaves": 2000, "moves": "walk", "walks_per_node": 3}),
    ("random-walks", {"graph": "tree", "depth": 1, "moves": "edge", "extra_edges": [(1, 2)]}),
    ("random-walks", {"graph": STRAYS, "measure": "ends-in", "source": 0, "region": [5, 300]}),
    ("random-walks", {"graph": nx.path_graph(3)}),
    ("framework", {"objects": 1, "horizon": 1}),
    ("framework", {"objects": 5000, "moves": "distribution", "defender": "full"}),
    ("table-game", {"objects": 1}),
    ("table-game", {"objects": 700, "defender": "greedy"}),
    ("balls-bins", {"bins": 2}),
    ("balls-bins", {"bins": 3000}),
    ("pagerank", {"graph": nx.empty_graph(2)}),
    ("pagerank", {"graph": STRAYS, "walks_per_node": 1}),
    ("coloring", {"nodes": 1}),
    ("coloring", {"graph": STRAYS, "max_degree": 70}),
]


def played(setting, mode, steps=12, attack="random", **options):
    """An env part of the way through an episode, its last info, and the first frame."""
    env = gym.make(env_id(setting), render_mode=mode, disable_env_checker=True, **options)
    obs, info = env.reset(seed=0)
    first, attack = env.render(), make_attack(attack, env)
    for _ in range(steps):
        obs, _, over, _, info = env.step(attack(obs, info["action_mask"]))
        if over:
            break
    return env, info, first


def plain(frame):
    return re.sub(r"\x1b\[\d+m", "", frame)


def scene_of(env):
    return describe(env.unwrapped._viewer.history, 0, None)


@pytest.mark.parametrize(("setting", "options"), [*((name, {}) for name in SETTINGS), *UNUSUAL])
def test_every_game_has_a_picture_and_a_text(setting, options):
    env, _, first = played(setting, "rgb_array", **options)
    frame = env.render()
    assert (frame.shape, frame.dtype) == ((400, 880, 3), np.uint8)
    assert not np.array_equal(frame, first)
    assert np.array_equal(frame, env.render())

    env, info, _ = played(setting, "ansi", **options)
    lines = plain(env.render()).splitlines()
    assert lines[0].startswith(f"{setting} against ")
    assert f"touches {info['touches']:,}  resamples {info['resamples']:,}" in lines[1]
    assert len(lines) <= 23
    assert options or max(map(len, lines)) <= 80


@pytest.mark.parametrize(
    ("setting", "attack"),
    [
        *((name, "patient") for name in ("participant-group", "job-machine", "framework")),
        ("table-game", "temporal-selection"),
    ],
)
def test_the_text_has_a_block_for_each_hit(setting, attack):
    env, info, _ = played(setting, "ansi", 511, attack)
    assert info["load"] > 4
    assert "".join(plain(env.render()).splitlines()[3:-3]).count("█") == info["load"]


def test_the_picture_fills_the_target_group_in_step_with_the_load():
    def red_per_hit(steps):
        env, info, _ = played("participant-group", "rgb_array", steps, "patient")
        box = paint_rgb.VIEW
        stage = env.render()[box.top : box.bottom, box.left : box.right]
        _, columns = np.nonzero((stage == COLORS[Ink.HIT]).all(axis=2))
        assert columns.max() < box.width / 8
        return info["load"], len(columns) / info["load"]

    (early, first), (late, second) = red_per_hit(0), red_per_hit(255)
    assert late > 2 * early
    assert second == pytest.approx(first, rel=0.15)


def test_the_hub_shows_hits_and_the_leaves_that_left():
    env, info, _ = played("random-walks", "ansi", 255, "temporal-selection", defender="proactive")
    stage = scene_of(env).view
    for inks in (stage.node_inks, stage.edge_inks):
        assert np.sum(inks == Ink.HIT) == info["load"] > 0
        assert np.sum(inks == Ink.BLANK) == 32 - info["load"]


def test_the_other_stages_agree_with_the_game():
    env, info, _ = played("coloring", "ansi", 5)
    stage = scene_of(env).view
    assert len(set(stage.node_inks)) == info["load"]
    assert len(stage.edges) > 0
    assert all(stage.node_inks[u] != stage.node_inks[v] for u, v in stage.edges)

    stage = scene_of(played("balls-bins", "ansi", 20, "fullest")[0]).view
    assert (stage.counts.sum(), stage.labels.count("")) == (64, 20)

    env = played("pagerank", "ansi", 0)[0]
    links = np.sum(scene_of(env).view.edge_inks == Ink.TARGET)
    env.step(2 + 3 * int(env.unwrapped.action_masks()[2::3].argmax()))
    assert np.sum(scene_of(env).view.edge_inks == Ink.TARGET) == links + 1


@pytest.mark.parametrize("horizon", [40, 1023])
def test_the_timeline_keeps_every_draw_and_forgets_the_last_episode(horizon):
    env, _, _ = played("framework", "ansi", horizon, objects=4, horizon=horizon)
    env.reset(seed=1)
    for t in range(1, horizon + 1):
        env.step(6 if t == 5 else 0)  # strikes object 2, which then hits for good
    cells, steps_a_column = scene_of(env).cells, max((horizon + 1) // 256, 1)

    def times(bit):
        return (np.flatnonzero(cells[2] & bit) * steps_a_column).tolist()

    assert times(TOUCHED) == [5 // steps_a_column * steps_a_column]
    assert times(REDRAWN) == [2**power for power in range(3, horizon.bit_length())]
    assert np.all(cells[2, 5:] & HIT)
    assert not np.any(cells[[0, 1, 3]] & (TOUCHED | REDRAWN))


def test_a_viewers_memory_does_not_grow_with_the_game():
    def extra_bytes(**options):
        with_viewer, without = (
            len(pickle.dumps(gym.make(env_id("framework"), render_mode=mode, **options)))
            for mode in ("rgb_array", None)
        )
        return with_viewer - without

    assert extra_bytes(objects=50_000, horizon=100_000) < 16_000


def test_no_drawing_library_is_loaded_before_the_first_frame():
    program = """
import sys, gymnasium as gym
for mode in ("ansi", "rgb_array"):
    env = gym.make("resample_gym:ResampleGym/Framework-v0", render_mode=mode).unwrapped
    env.reset(), env.step(1)
    assert not {"PIL", "matplotlib", "networkx"} & set(sys.modules)
    env.render()
assert "PIL" in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_rendering_before_a_reset_says_to_reset():
    with pytest.raises(InputError, match=r"reset\(\) before render"):
        gym.make_vec(env_id("framework"), 2, render_mode="ansi").render()
