"""`evaluate`: attacks against defenders, with intervals."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from resample_gym.adversaries.naming import attack_label
from resample_gym.attacks.custom import UserAttack
from resample_gym.attacks.playing import Episodes, Purpose, episode_seeds
from resample_gym.contest.lookup import attack_factory, attack_names
from resample_gym.defenders import defender_label
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.games import Briefing, Games
from resample_gym.evaluation import DEFAULT_EPISODES, MAX_EPISODES
from resample_gym.evaluation.spreading import play_spread
from resample_gym.evaluation.statistics import mean_interval, ratio_interval
from resample_gym.options import plain, whole
from resample_gym.runner.executor import start_workers
from resample_gym.settings import SettingLike, default_options, make_setting
from resample_gym.settings.contract import setting_of
from resample_gym.settings.custom.checking import warn_of_mistakes
from resample_gym.user_code.watching import watching

FORMAT_VERSION = 1

Result = dict[str, Any]


def evaluate(
    setting: SettingLike,
    defender: Any = None,
    attack: Any = None,
    *,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Play each attack against each defender, and return what `evaluate --json` prints.

    Args:
        setting: Such as "participant-group", an environment id, or a `System`.
        defender: A defender or a list of them. By default the setting's own.
        attack: A name, an adversary's folder, a `Script`, a function of an observation and a
            mask, or a list of these. By default every attack that fits.
        episodes: How many to play for each pair.
        seed: Fixes every figure, whatever the number of workers.
        workers: The most processes to use. By default one for each core; with 0 or 1, this one.
        **options: The setting's options.
    """
    return run_evaluation(setting, defender, attack, options, episodes, seed, workers)


def listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def unless_an_option(
    setting: SettingLike, options: dict[str, Any], **keywords: Any
) -> dict[str, Any]:
    """A function's newer keywords, less those that a user's system takes as options of its own.

    Those go into `options`, as they did before the function had them.
    """
    given = {key: value for key, value in keywords.items() if value is not None}
    taken = given.keys() & default_options(setting).keys() if given else set()
    options.update({key: given[key] for key in taken})
    return {key: value for key, value in keywords.items() if key not in taken}


def brief(
    setting: SettingLike, defender: Any, options: Mapping[str, Any], estimates: bool = True
) -> Briefing:
    """Check a game and load its defender. None stands for the setting's default defender."""
    chosen = {} if defender is None else {"defender": defender}
    made = make_setting(setting, **{**options, **chosen})
    return Games(made if estimates else made.without_estimates(), observed=False).briefing


@watching()
@seeded_global_generators()
def run_evaluation(
    setting: SettingLike,
    defenders: Any,
    attacks: Any,
    options: Mapping[str, Any],
    episodes: int,
    seed: int,
    workers: int | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Any]:
    episodes, seed = whole("episodes", episodes, most=MAX_EPISODES), whole("seed", seed, least=0)
    seeds, results = episode_seeds(seed, Purpose.REPORT, episodes), list[Result]()
    with start_workers(workers) as pool:
        briefings = [brief(setting, defender, options) for defender in listed(defenders) or [None]]
        warn_of_mistakes(briefings[0].setting)
        cells = [
            (briefing, attack_label(attack), attack_factory(attack, briefing.setting))
            for briefing in briefings
            for attack in listed(attacks) or attack_names(briefing.setting)
        ]

        def advance(share: float) -> None:
            on_progress((len(results) + share) / len(cells))

        for briefing, label, factory in cells:
            player = factory(briefing)
            stays = isinstance(player, UserAttack)  # an agent may hold files, or learn as it plays
            title = f"{label} against {defender_label(briefing.setting.defender)}"
            played = play_spread(player, seeds, None if stays else pool, title, advance)
            row = summarize(briefing, label, played)
            results.append({**row, "seed": seed, "options": plain(options)})
    return {"version": FORMAT_VERSION, "results": results}


def summarize(briefing: Briefing, attack: str, played: Episodes) -> Result:
    """One row of results."""
    setting, touches = briefing.setting, played.touches.sum()
    return {
        "setting": setting.name,
        "defender": defender_label(setting.defender),
        "attack": attack,
        "episodes": len(played.load),
        "load": mean_interval(played.load),
        "peak_static_load": float(np.mean(played.peak_static_load)),
        "static_load_is_estimate": setting.estimates_static_load,
        "bias": ratio_interval(played.load, played.peak_static_load) if setting.has_bias else None,
        "touches": float(np.mean(played.touches)),
        "resamples": float(np.mean(played.resamples)),
        "redraws_per_touch": float(played.resamples.sum() / touches) if touches else None,
        "burst": int(played.burst.max()),
        "batches": float(np.mean(played.batches)),
        "ceiling": setting_of(briefing).ceiling(briefing),
    }
