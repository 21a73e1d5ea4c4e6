"""`resample-gym watch`."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from resample_gym import make_attack
from resample_gym.cli import main
from resample_gym.settings import SETTINGS, env_id


@pytest.fixture
def watch(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["watch", *arguments])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_pipe_gets_the_last_frame_without_codes(watch, setting):
    status, out, _ = watch(setting, "--set", "horizon=9")
    assert (status, out.count("t 9/9"), out.count(" against ")) == (0, 1, 1)
    assert "\x1b" not in out


def test_a_terminal_gets_every_frame(watch, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    status, out, _ = watch("framework", "--attack", "patient", "--set", "horizon=4", "--fps", "50")
    assert status == 0
    assert all(f"t {t}/4" in out for t in range(5))


def test_files_show_the_episode_that_an_env_plays(watch):
    game = "framework", "--attack", "random", "--seed", "3", "--set", 'moves="distribution"'
    assert watch(*game, "--out", "new/a.gif", "--frames", "6")[:2] == (0, "Wrote new/a.gif\n")
    assert watch(*game, "--out", "a.png")[0] == 0
    env = gym.make(env_id("framework"), moves="distribution", render_mode="rgb_array")
    attack, (obs, info) = make_attack("random", env, seed=3), env.reset(seed=3)
    for _ in range(127):
        obs, *_, info = env.step(attack(obs, info["action_mask"]))
    below_title = env.render()[34:].astype(int)
    with Image.open("a.png") as still, Image.open("new/a.gif") as film:
        assert np.array_equal(np.array(still)[34:], below_title)
        assert film.n_frames == 6
        film.seek(5)
        assert np.abs(np.array(film.convert("RGB"))[34:] - below_title).mean() < 2


def test_a_users_text_stays_text(watch, tmp_path):
    name = "[red]\x1b[2J.py"
    (tmp_path / name).write_text("class A:\n    def select(self, step):\n        return []\n")
    game = "framework", "--attack", "idle", "--set", "horizon=2"
    assert "idle against [red][2J.py:A" in watch(*game, "--defender", f"{name}:A")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "a.mp4"], ".gif or .png"),
        (["--out", "taken/a.gif"], "Cannot write"),
        (["--attack", "patiant", "--out", "a.gif"], "Did you mean 'patient'"),
        (["--fps", "0"], "--fps must be at least 1"),
        (["--frames", "99999"], "--frames must be at most"),
        (["--seed", "-1"], "--seed must be at least 0"),
        (["--set", "render_mode=ansi"], "Unknown option"),
    ],
)
def test_bad_input(watch, tmp_path, arguments, message):
    (tmp_path / "taken").write_text("a file")
    status, out, error = watch("framework", *arguments)
    assert (status, out) == (2, "")
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
