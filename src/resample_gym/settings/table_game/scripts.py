"""Scripted attacks on TableGame."""

from typing import cast

import numpy as np

from resample_gym.attacks.base import AttackFactory, Rows, Script, Wishes
from resample_gym.settings.table_game import TableGame


class ResampleUntilSuccess(Script):
    """Marks the first row that is not collected, in every column."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "mark", ~rows.where("hit")


class TemporalSelection(Script):
    """Gives each column that counts to a new row, unless the starting chances promise more."""

    def wishes(self, rows: Rows) -> Wishes:
        game, wanted = cast(TableGame, self.setting), rows.where("collectable")
        if game.defender == "proactive":
            yield "mark", wanted
            return
        by_waiting = (rows["chance"] * ~rows.where("hit")).sum(axis=1, keepdims=True)
        wanted &= by_waiting <= min(game.static_cap or 1.0, 1.0) * (1 + 1e-5)
        if game.defender == "greedy":
            # Spread chances sometimes put several hits in a column, and a focus ends that for good.
            wanted &= game.horizon - rows.t <= np.rint(rows["allowance"] * game.greedy_picks)
        yield "focus", wanted


def fitting(game: TableGame) -> list[AttackFactory]:
    return [ResampleUntilSuccess, TemporalSelection]
