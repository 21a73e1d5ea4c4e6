"""`resample-gym retrain`."""

from argparse import Namespace

from resample_gym.adversaries import zoo
from resample_gym.adversaries.storage import load_adversary
from resample_gym.cli.train import run_and_report
from resample_gym.learning.recipe import Recipe


def command(given: Namespace) -> None:
    saved = load_adversary(zoo.locate(given.adversary))
    run_and_report(Recipe.from_description(saved.recipe), given)
