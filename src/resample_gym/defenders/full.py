"""A fresh draw of everything in every step."""

from dataclasses import dataclass

import numpy as np

from resample_gym.engine.defence import Arena, Defence, Forecast, Sampler
from resample_gym.engine.record import Game, redraw


def select_all(game: Game) -> None:
    for item in range(game.n_objects):
        redraw(game, item)


@dataclass
class Full(Defence):
    """Redraws every object in every step: no bias, at the highest cost."""

    name = "full"
    is_timer = True
    redraws_everything = True
    select = select_all

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        return Forecast(np.full(arena.horizon + 1, arena.horizon), arena.horizon)
