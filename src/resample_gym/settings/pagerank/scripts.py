"""Scripted attacks on PageRank."""

from itertools import islice
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import AttackFactory, Rows, Script, Wishes, best
from resample_gym.attacks.generic import Random
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.engine.episodes import follow, start
from resample_gym.engine.games import Briefing
from resample_gym.settings.pagerank import PageRank

_NEUTRAL = 0.5  # a signed feature's value for no change
_REHEARSAL_STEPS = 256


class ResampleUntilSuccess(Script):
    """Resamples the first row whose walks visit the target less than fresh ones would."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "resample", rows["gain"] > _NEUTRAL


class Patient(Script):
    """Resamples the settled row that a fresh draw would improve most."""

    def wishes(self, rows: Rows) -> Wishes:
        below_par = rows["gain"] > _NEUTRAL
        yield "resample", best(below_par & ~rows.where("unsettled"), rows["gain"])


class LinkFarm(Script):
    """Fills the cap with links, the strongest first, and then selects among each row's draws.

    It is choosy while retries remain: a row is resampled unless it is some way above its mean.
    """

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.draws_stay = not briefing.forecast.has_clock and not _redraws_in_rehearsal(briefing)

    def wishes(self, rows: Rows) -> Wishes:
        useful = rows.allowed("link") & (rows["toggle_cost"] > _NEUTRAL) & (rows["time"] < 0.5)
        yield "link", best(useful, rows["toggle_cost"])
        expected, visits = _unsquashed(rows["expected"]), _unsquashed(rows["visits"])
        spread = np.sqrt(expected / cast(PageRank, self.setting).walks_per_node)
        worth = expected + self._choosiness(rows.steps("time_left")) * spread - visits
        yield "resample", best((worth > 0) & (rows["unsettled"] <= 0.5), worth)

    def _choosiness(self, steps_left: NDArray[np.int64]) -> NDArray[np.float64]:
        """The bar, in standard deviations above the mean. The constants were tuned by play."""
        if self.draws_stay:
            return 0.9 * np.log1p(steps_left / self.setting.n_rows)
        return 0.3 * np.log1p(steps_left / 4)


def _redraws_in_rehearsal(briefing: Briefing) -> bool:
    games = start(briefing, episode_seeds(0, Purpose.REHEARSAL, 1))
    steps = islice(follow(games, Random(briefing).choose), _REHEARSAL_STEPS)
    return any(games.game["resamples"][0] for _ in steps)


def _unsquashed(feature: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(feature / np.maximum(1 - feature, 1e-6))


def fitting(game: PageRank) -> list[AttackFactory]:
    return [ResampleUntilSuccess, Patient, LinkFarm]
