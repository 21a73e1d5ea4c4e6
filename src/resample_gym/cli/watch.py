"""`resample-gym watch`."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text

from resample_gym.attacks.base import Attack
from resample_gym.cli import common
from resample_gym.contest.lookup import attack_names, build_attack
from resample_gym.engine.episodes import follow
from resample_gym.engine.games import Games
from resample_gym.envs.viewer import Viewer
from resample_gym.errors import InputError
from resample_gym.evaluation.evaluating import brief
from resample_gym.files import make_output_folder, write_atomically
from resample_gym.options import whole
from resample_gym.settings.custom.checking import warn_of_mistakes

MAX_FRAMES, MAX_FPS = 4096, 50  # a GIF is built in memory, and viewers slow a faster one down


def command(given: Namespace) -> None:
    seed, fps = whole("--seed", given.seed, least=0), whole("--fps", given.fps, most=MAX_FPS)
    count, out = whole("--frames", given.frames, least=2, most=MAX_FRAMES), given.out
    if out is not None and (out.suffix.lower() not in (".gif", ".png") or out.is_dir()):
        raise InputError(f"--out must name a .gif or .png file, got {str(out)!r}.")
    briefing = brief(given.setting, given.defender, given.options)
    warn_of_mistakes(briefing.setting)
    name = given.attack or attack_names(briefing.setting)[-1]
    frames = partial(_frames, build_attack(name, briefing), name, seed)
    if out is None:
        _show(partial(frames, "ansi"), count, fps)
    else:
        _save(partial(frames, "rgb_array"), count, fps, out)


def _frames(
    attack: Attack, name: str, seed: int, mode: str, count: int, update: Callable[[float], None]
) -> Iterator[Any]:
    """Up to `count` frames of the episode that an env plays after `reset(seed=seed)`.

    They are evenly spaced, and the last shows the end.
    """
    games, horizon = Games(attack.briefing), attack.setting.horizon
    viewer = Viewer(games, mode, name)
    games.seed([seed])
    attack.rng = np.random.default_rng(seed)
    shown = set(np.linspace(horizon, 0, count).round().astype(int).tolist())
    games.reset(observe=False)
    for t, _ in enumerate(follow(games, attack)):
        viewer.record()
        if t % 64 == 0:
            update(t / horizon)
        if t in shown:
            yield viewer.render(0)


def _show(frames: Callable[..., Iterator[Any]], count: int, fps: int) -> None:
    console = Console()
    if not console.is_terminal or console.is_dumb_terminal:
        with common.progress_bar("Playing") as update:
            (last,) = frames(1, update)
        console.print(Text.from_ansi(last), soft_wrap=True)
        return
    with Live(console=console, auto_refresh=False) as live:
        due = time.monotonic()
        for frame in frames(count, lambda share: None):
            time.sleep(max(due - time.monotonic(), 0))
            due = time.monotonic() + 1 / fps
            live.update(Text.from_ansi(frame.rstrip("\n"), no_wrap=True), refresh=True)


def _save(frames: Callable[..., Iterator[Any]], count: int, fps: int, out: Path) -> None:
    from resample_gym.rendering import films

    make_output_folder(out.parent)
    with common.progress_bar("Drawing") as update:
        if out.suffix.lower() == ".png":
            write_atomically(out, films.as_png(*frames(1, update)))
        else:
            write_atomically(out, films.as_gif(frames(count, update), fps))
    print(f"Wrote {out}")
