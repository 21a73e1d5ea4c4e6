"""The paper's general model: objects that hit or miss, with chances that the adversary sets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.actions import row_and_verb
from resample_gym.engine.features import OWN
from resample_gym.engine.games import Briefing
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import Choice, Whole, option
from resample_gym.settings.audit_games import AuditGames, Ladder, Options, Witness
from resample_gym.settings.contract import Hooks, Setting, capped_ceiling
from resample_gym.settings.framework import dynamics


def _game(objects: int, horizon: int) -> Options:
    return {"objects": objects, "horizon": horizon}


def _ladder(varies: str, games: dict[int, Options]) -> Ladder:
    *rungs, beyond = games.items()
    plain = Ladder(varies, dict(rungs), "strike", "dress-rehearsal", dict([beyond]))
    return replace(plain, with_state="foresight", without_state="past-draws", shortest_horizon=127)


@dataclass(kw_only=True, eq=False)
class Framework(Setting):
    """The adversary sets each object's chance of a hit, within a budget, and times the draws.

    At time 0 each object hits with chance `static_cap / objects`. A fresh draw of everything never
    gives more than `static_cap` hits on average, so all load above that comes from timing. This is
    the setting that best tells defenders apart. See section 4.3 of the paper.

    ## Actions

    There is a row for each object.

    - `focus`: this object's chance becomes min(1, `static_cap`), and every other's 0
    - `strike`: the same, and it touches the object

    With `moves="distribution"` an action is instead an array of shape (objects, 2) in [0, 1].
    Column 0 holds the chances, which are scaled down together if their sum is above the cap.
    Objects with more than ½ in column 1 are touched. No move is ever refused.

    ## Observation

    After the common features:

    - `chance`: the object's chance of a hit if it were drawn now

    ## Reward

    The load is the number of hits, and the static load is the sum of the chances.
    """

    name = "framework"
    title = "Framework"
    # This adversary is the strongest, so the ladders of size are here.
    audit_games = AuditGames(
        size="objects",
        home=_game(64, 511),
        training=_game(32, 127),
        quick=(_game(32, 127),),
        full=(_game(64, 179), _game(128, 359), _game(128, 999)),
        witness=Witness({"moves": "distribution"}, "every-batch", "dress-rehearsal"),
        ladders=(
            _ladder("objects", {n: _game(n, 2047) for n in (32, 128, 512, 2048, 8192)}),
            _ladder("horizon", {t: _game(512, t) for t in (255, 1023, 4095, 16383, 65535)}),
        ),
    )
    hooks = Hooks.of(dynamics)
    has_exact_chances = True
    chance_lasts = False

    objects: int = option(32, "the number of objects and of rows", Whole())
    moves: str = option("object", "a verb on a row, or an array", Choice("object", "distribution"))
    static_cap: float | None = option(
        1.0, "the budget of chances; with `None`, the start and the verbs are those of a cap of 1"
    )
    horizon: int = 127

    def prepare(self) -> None:
        self.n_objects = self.n_rows = self.objects
        self.verbs, self.own_features = ("focus", "strike"), ("chance",)

    def layout(self) -> Layout:
        return dynamics.chances_layout(self.objects, self.static_cap, self.moves == "distribution")

    @property
    def box_shape(self) -> tuple[int, ...] | None:
        return (self.objects, 2) if self.moves == "distribution" else None

    def submit(self, state: Table, actions: NDArray[np.float64]) -> NDArray[np.int64]:
        state["proposal"][:] = actions.reshape(len(actions), -1)
        state["proposed"][:] = True
        return np.ones(len(actions), np.int64)

    def as_box(self, obs: NDArray[np.float32], moves: NDArray[np.int64]) -> NDArray[np.float32]:
        actions = np.zeros((len(moves), self.objects, 2), np.float32)
        actions[moves == 0, :, 0] = obs[moves == 0, :, OWN]
        (games,) = np.nonzero(moves)
        rows, verbs = row_and_verb(moves[games], len(self.verbs))
        actions[games, rows, 0] = 1.0
        actions[games, rows, 1] = verbs == dynamics.STRIKE
        return actions

    def ceiling(self, briefing: Briefing) -> float | None:
        return capped_ceiling(briefing)

    def first_static_load(self) -> float:
        return min(self.static_cap or 1.0, self.objects)

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        return {}  # the gain needs a move in most steps, so waiting gets no head start


Chances = dynamics.Chances  # where pickles of 0.1.0 look
