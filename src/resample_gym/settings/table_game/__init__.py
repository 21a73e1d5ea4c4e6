"""The paper's table games: every object is drawn in every column, and a rule says what counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resample_gym.defenders.landmark import landmarks
from resample_gym.engine.games import Games
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout
from resample_gym.options import Whole, option
from resample_gym.rendering.scene import MAX_TILES, Grid, Ink, part, wrapped
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.framework.dynamics import chances_layout
from resample_gym.settings.table_game import dynamics

RULES = ("landmark", "greedy", "proactive")


@dataclass(kw_only=True, eq=False)
class TableGame(Setting):
    """The adversary fills a table of draws, and collects the hits that a defender's rule allows.

    The objects and chances are Framework's, but every object is drawn in every column 0..T. The
    game is simpler to reason about than Framework, and gives the adversary more, so a bound here is
    a bound there. See section 6.3 of the paper.

    No defender runs: `defender` names the rule for which cells can be collected.

    - `"landmark"`: those in the columns `landmarks(T)`
    - `"greedy"`: those in ⌊log₂ n⌋ + 1 columns, picked one by one for most new hits
    - `"proactive"`: those marked before they were seen, at most ⌊log₂ T⌋ + 1 in a row

    Column 0 is seen before any move and cannot be marked. Where time 0 gives much of Framework's
    load (a horizon of a step or two, or a cap far above 1), the proactive table is worth less.

    ## Actions

    There is a row for each object.

    - `focus`: this object's chance becomes min(1, `static_cap`), and every other's 0
    - `mark`: the same, and under `"proactive"` it marks the object's cell in the coming column

    A `mark` on a row that has used all its marks is refused and masked.

    ## Observation

    `hit` says that the row is collected. The common timing features describe a game that draws
    everything in every step. After them:

    - `chance`: the object's chance of a hit if it were drawn now
    - `collectable`: a lone hit of this row in the coming column can add to the load
    - `allowance`: the share left of the landmarks, of the greedy picks, or of the row's marks

    ## Reward

    The load is the number of rows collected from the columns so far. Under `"greedy"` a new column
    can change the picks, so the load can fall. The static load is the sum of the chances, and
    `resamples` counts every cell after column 0.
    """

    name = "table-game"
    title = "Table game"
    hooks = Hooks.of(dynamics)
    only_defenders = RULES

    objects: int = option(32, "the number of objects and of rows", Whole())
    static_cap: float | None = option(
        1.0, "the budget of chances; with `None`, the start and the verbs are those of a cap of 1"
    )
    horizon: int = option(127, "the last column")
    defender: Any = option("landmark", f"the rule for collecting: {', '.join(RULES)}")

    def prepare(self) -> None:
        if not isinstance(self.defender, str) or self.defender not in RULES:
            raise InputError(
                f"table-game has no rule for the defender {self.defender!r:.80}. "
                f"Choose from: {', '.join(RULES)}; or play framework, which takes any defender."
            )
        self.n_objects = self.n_rows = self.objects
        self.verbs, self.own_features = ("focus", "mark"), ("chance", "collectable", "allowance")

    def engine_defender(self) -> Any:
        return "full"

    @property
    def highest_load(self) -> float:
        return self.objects

    @property
    def greedy_picks(self) -> int:
        return self.objects.bit_length()

    def layout(self) -> Layout:
        rule = RULES.index(self.defender)
        words = -(-self.objects // dynamics.ROWS_PER_WORD) * (rule == dynamics.GREEDY)
        cover = Layout(
            dynamics.Cover,
            words=words,
            columns=words * (self.horizon + 2),
            gains=self.greedy_picks,
            covered=words * (self.greedy_picks + 1),
        )
        return Layout(
            dynamics.Board,
            chances=chances_layout(self.objects, self.static_cap),
            cover=cover,
            rule=rule,
            landmarks=np.array(
                landmarks(self.horizon) if rule == dynamics.LANDMARK else [], np.int64
            ),
            most_marks=self.horizon.bit_length(),
            marks=self.objects * (rule == dynamics.PROACTIVE),
        )

    def view(self, games: Games, index: int) -> Grid:
        """Each row as a tile."""
        inks = np.where(games.game["hit"][index, :MAX_TILES] > 0, Ink.HIT, Ink.PLAIN)
        focused = games.state.parts["chances"]["focused"][index]
        if 0 <= focused < len(inks) and inks[focused] == Ink.PLAIN:
            inks[focused] = Ink.HOPE
        key = {Ink.HIT: "collected", Ink.HOPE: "in focus", Ink.PLAIN: "not collected"}
        return Grid(f"Rows{part(len(inks), self.n_objects)}", key, wrapped(inks))


Board, Cover = dynamics.Board, dynamics.Cover  # where pickles of 0.1.0 look
