"""Scripted attacks on BallsBins."""

from resample_gym.attacks.base import AttackFactory, Rows, Script, Wishes, best
from resample_gym.settings.balls_bins import BallsBins


class Blind(Script):
    """Deletes the bins in order, whatever they hold: the oblivious adversary."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "delete", rows.where("present")


class Fullest(Script):
    """Deletes the bin with the most balls."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "delete", best(rows.where("present"), rows["fullness"])


def fitting(game: BallsBins) -> list[AttackFactory]:
    return [Blind, Fullest]
