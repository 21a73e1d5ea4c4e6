"""`resample-gym train`."""

import shlex
from argparse import Namespace

from resample_gym.adversaries.players import adversary_in_words
from resample_gym.adversaries.storage import SCRIPT, Adversary
from resample_gym.cli import common
from resample_gym.cli.common import figure
from resample_gym.contest.standings import searched_in_words
from resample_gym.learning.recipe import Recipe
from resample_gym.options import format_value, parse_assignments
from resample_gym.training import follow_recipe


def command(given: Namespace) -> None:
    run_and_report(common.call(Recipe, given, tuning=parse_assignments(given.tune)), given)


def run_and_report(recipe: Recipe, given: Namespace) -> None:
    out = given.out
    with common.progress_bar("Training") as bar:
        adversary = common.call(follow_recipe, given, recipe=recipe, on_progress=bar, compare=True)
    print(_what_won(adversary))
    _compare(adversary)
    if searched := adversary.history.get("searched"):
        print(searched_in_words(searched))
    replay = ["resample-gym", "evaluate", adversary.recipe["setting"], "--attack", str(out)]
    replay += ["--defender", recipe.defender] if recipe.defender else []
    for key, value in recipe.options.items():
        replay += ["--set", f"{key}={format_value(value)}"]
    print(f"Saved in {out}. Play it with:\n  {shlex.join(replay)}")


def _what_won(adversary: Adversary) -> str:
    stage = adversary.history.get("winner", "ppo")
    if stage.startswith("zoo "):
        shipped = stage.removeprefix("zoo ")
        said = f"Training found nothing better than the shipped learned:{shipped}."
    elif adversary.acting == SCRIPT:
        said = f"Training found nothing better than the script {adversary.script}."
    elif adversary.is_network:
        said = "PPO trained a network."
    else:
        said = f"The search found this {adversary.acting}."
    return f"{said}\n{adversary_in_words(adversary)}".strip()


def _compare(adversary: Adversary) -> None:
    score, script = adversary.score or {}, adversary.history.get("best_script")
    print(f"Mean load {_load(score['load'])} on {score['episodes']:,} fresh episodes.")
    if script:
        print(f"The best script, {script['attack']}, reaches {_load(script['load'])}.")
    if ceiling := score["ceiling"]:
        means = [each["load"]["mean"] for each in (score, script) if each]
        remark = common.chance_remark((mean, ceiling) for mean in means)
        print(f"No adversary can pass a true mean of {figure(ceiling)}. {remark}".strip())


def _load(load: dict[str, float]) -> str:
    return f"{figure(load['mean'])} (95% interval {common.interval(load)})"
