"""The score of a trained adversary, on episodes that had no part in choosing it."""

from dataclasses import replace

from resample_gym.adversaries.players import player
from resample_gym.adversaries.storage import Adversary
from resample_gym.attacks.cost import SECOND, episodes_for
from resample_gym.attacks.playing import Purpose, episode_seeds, play
from resample_gym.contest.lookup import build_attack, strongest
from resample_gym.contest.matchup import Matchup
from resample_gym.contest.sources.known import Scripts
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.games import Briefing
from resample_gym.evaluation.evaluating import brief, summarize
from resample_gym.evaluation.statistics import mean_interval
from resample_gym.learning.recipe import DEFAULT_STEPS, Recipe

# Fewer episodes give no telling interval, and more would hardly narrow it.
_LEAST_EPISODES, _MOST_EPISODES = 32, 4000
_STEPS_PER_TRAINING_STEP = 2  # a longer training earns a closer score
_LEAST_STEPS, _MOST_STEPS = 64_000, 750_000  # so that even a short one is scored well, and in time
# A game whose steps cost more than this, as with a defender in Python, gets fewer episodes.
_WORK_A_STEP, _MOST_WORK = 4, 2 * SECOND
_ESTIMATED_EPISODES = 4  # for the static load, where that is slow to estimate


@seeded_global_generators()
def scored(best: Adversary, recipe: Recipe, briefing: Briefing, compare: bool) -> Adversary:
    """With `compare`, the best script plays the same episodes."""
    briefing = briefing.with_deadline(best.recipe["options"].get("attack_deadline"))
    steps = _STEPS_PER_TRAINING_STEP * (recipe.steps or DEFAULT_STEPS)
    steps = min(max(steps, _LEAST_STEPS), _MOST_STEPS)
    most = min(max(steps // briefing.setting.horizon, _LEAST_EPISODES), _MOST_EPISODES)
    episodes = episodes_for(briefing, min(_WORK_A_STEP * steps, _MOST_WORK), _LEAST_EPISODES, most)
    seeds = episode_seeds(recipe.seed, Purpose.SCORE, episodes)
    score = summarize(briefing, "learned", play(player(briefing, best), seeds))
    if briefing.setting.blank_features:
        whole = brief(recipe.setting, recipe.defender, recipe.options)
        few = summarize(whole, "", play(player(whole, best), seeds[:_ESTIMATED_EPISODES]))
        score |= {key: few[key] for key in ("peak_static_load", "static_load_is_estimate", "bias")}
    history = dict(best.history)
    if compare:
        raced = (each["stage"] for each in history.get("stages", []))
        names = [stage.removeprefix("script ") for stage in raced if stage.startswith("script ")]
        name = best.script if best.script and not best.loop else next(iter(names), None)
        name, load = name or strongest(Matchup([briefing]), [Scripts()]).attack, score["load"]
        if name != best.script or best.loop:
            load = mean_interval(play(build_attack(name, briefing), seeds).load)
        history["best_script"] = {"attack": name, "load": load}
    return replace(best, score=score, finished=True, history=history)
