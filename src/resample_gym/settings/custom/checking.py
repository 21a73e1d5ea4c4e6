"""`check_system`, and the brief check that commands run before they play a system."""

import warnings
from collections.abc import Iterator

import numpy as np

from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.games import Games
from resample_gym.engine.spec import GameSpec
from resample_gym.errors import InputError
from resample_gym.settings import SettingLike, built_in_name, make_setting
from resample_gym.settings.contract import Setting
from resample_gym.settings.custom.dry_run import DryRun
from resample_gym.settings.custom.estimates import RARE_ERROR, digest
from resample_gym.settings.custom.hook_check import HookCheck
from resample_gym.settings.custom.members import (
    LATER_HOOKS,
    Mistake,
    defines,
    parameters,
    place,
    running,
)
from resample_gym.settings.custom.registry import build_system, find_system, protocol_name
from resample_gym.settings.custom.setting import SystemSetting, system_setting
from resample_gym.settings.custom.source_lines import is_used

_STEPS, _DRAWS = 256, 2**16
_BRIEF_STEPS, _BRIEF_DRAWS, _BRIEF_SIZE = 16, 2**12, 2**14
_ENGINE_STEPS, _ENGINE_WORK = 1024, 2**20  # the second is objects times steps
_EPISODES = 4
_SLOW_DRAWS = 50  # for estimates, in a step: about five times the rest of its work
_CURE = "Give the system a static_load(self, t), which may return None"


def check_system(system: SettingLike, /, **options: object) -> None:
    """Play a system, and raise an `InputError` that names its first mistake, with file and line.

    It looks for randomness that is not `rng`, a `chance` or `static_load` that disagrees with
    `draw`, an answer out of range, state shared between episodes, a `hit` that changes without a
    draw, and a hook that changes the system where it may not.

    Args:
        system: A subclass of `System`, or any other name of a setting.
        **options: The options to check it with.
    """
    if built_in_name(system):
        _replay_in_the_engine(make_setting(system, **options))
        return
    found, registered = find_system(system)
    options = {**registered, **options}
    setting = system_setting(found, options)
    setting.model.require_memory()
    with running(setting.prototype):
        check = HookCheck(setting.model, min(setting.horizon, _STEPS), setting.highest_load)
        check.play(rows=None, draws=_DRAWS)
        check.play(rows=2, draws=_DRAWS)  # some faults show only when a row is moved repeatedly
        check.replay()
        if isinstance(found, type):
            check.rebuild(lambda: build_system(found, options))
    _replay_in_the_engine(setting)
    _check_offers(setting)
    for doubt in _unused_hooks(setting):
        warnings.warn(doubt, stacklevel=2)


def _replay_in_the_engine(setting: Setting) -> None:
    """Play one episode watched, with its defender and its cap, and again unwatched."""
    if setting.box_shape is not None:
        raise InputError("Only a setting whose actions are verbs on rows can be checked.")
    games, rng = Games(setting), np.random.default_rng(0)
    games.seed([0])
    frame, history = games.reset(), []
    steps = min(setting.horizon, _ENGINE_STEPS, max(_ENGINE_WORK // setting.n_objects, 8))
    for step in range(steps):
        move = rng.choice(np.flatnonzero(frame[1][0] | (step % 8 == 7)), 1)  # some are masked
        frame = games.step(move)
        history.append((move, frame[2]))
    games.seed([0])
    games.reset(observe=False)
    for t, (move, figures) in enumerate(history, 1):
        if not np.array_equal(games.step(move, observe=False)[2], figures):
            raise InputError(
                f"{setting.name} at t={t}: the same seed and moves gave another episode. State is "
                "shared between episodes, or changed by observing, or some randomness is not the "
                "game's own."
            )


def _check_offers(setting: SystemSetting) -> None:
    """Ask once for everything that playing does not ask for."""
    games = Games(setting)
    obs, masks, _ = games.reset()
    setting.view(games, 0)
    setting.ceiling(games.briefing)
    setting.proven_risk(setting.load_scale)
    for name in setting.own_scripts():
        setting.scripts()[name](games.briefing).choose(obs, masks)


def warn_of_mistakes(setting: GameSpec) -> None:
    """For a command that is about to play: check a user's system for a moment."""
    if not isinstance(setting, SystemSetting) or protocol_name(setting.prototype):
        return
    if max(setting.n_objects, setting.n_rows) > _BRIEF_SIZE:
        return
    doubts = list(_unused_hooks(setting))
    try:
        with seeded_global_generators(), running(setting.prototype):
            steps = min(setting.horizon, _BRIEF_STEPS)
            check = HookCheck(setting.model, steps, setting.highest_load)
            check.play(rows=None, draws=_BRIEF_DRAWS)
            check.replay()
            if setting.estimates_static_load:
                doubts += _doubts_of_the_estimate(setting)
    except Mistake as found:
        doubts.append(f"The figures may mean nothing: {found}")
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=1)


def _unused_hooks(setting: SystemSetting) -> Iterator[str]:
    system = setting.prototype
    for hook, wanted in LATER_HOOKS.items():
        names = [each.name for each in parameters(system, hook) or ()]
        is_alike = names and (len(names) == len(wanted) or {*names} & {*wanted})
        if is_alike and not defines(system, hook) and not is_used(system, hook):
            yield (
                f"{setting.name}.{hook} is never called ({place(system, hook)}). To be called, it "
                f"needs these very parameters: def {hook}({', '.join(['self', *wanted])})."
            )


def _doubts_of_the_estimate(setting: SystemSetting) -> Iterator[str]:
    model, estimator, known = setting.model, setting.gauge.estimator, set[bytes | None]()
    for seed in range(_EPISODES):  # the last shows how many states are still new
        run, new = DryRun(model, model.copy(), seed, min(setting.horizon, _STEPS)), 0
        for move in run.moves():
            run.step(move)
            state = digest(run.system)
            new += state is None or state not in known
            known.add(state)
    start, before = estimator.start, estimator.draws
    if new:
        estimator.compare(run.system, None, start)
    cure = f"{_CURE}{'' if 'load' in model.hooks else ', or a chance(self, item)'}."
    if new * (estimator.draws - before) > _SLOW_DRAWS * run.steps:
        yield (
            f"{setting.name} is slow, since its static load is estimated by sampling in every new "
            f"state. {cure}"
        )
    if start.error > 2 * RARE_ERROR * start.value or (not start.value and len(known) == 1):
        yield (
            f"{setting.name} hits too rarely for its static load to be estimated: "
            f"{len(start.samples[-1].loads):,} samples give {start.value:.2g}. {cure}"
        )
