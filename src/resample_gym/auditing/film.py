"""Record the worst episode of an audit, for the timeline and for the reason of the verdict."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import Attack
from resample_gym.attacks.playing import (
    Episodes,
    Purpose,
    episode_seeds,
    seed_global_generators,
    split_into_batches,
)
from resample_gym.auditing.attacking import Own
from resample_gym.auditing.suite import SEED, Cell, Row
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.engine.episodes import by_plan, follow, start
from resample_gym.engine.games import Games

_ROWS_SHOWN, _DRAWS_SHOWN = 64, 40_000


def film(cell: Cell, defender: Any, result: Row, own: Own) -> Row:
    """A draw is [time, row, whether it was a touch, whether it hit]. The episode stands alone if
    its seed is enough to repeat it, which a random attack prevents."""
    candidate = Candidate(result["attack"], live=result["sight"] == "live")
    attack = copy.copy(Matchup([cell.brief(defender)], own=own).build(candidate)[0])
    seeds = episode_seeds(SEED, Purpose.REPORT, result["episodes"])
    seed = seeds[result["worst_episode"]]
    attack.rng = np.random.default_rng(seed)
    recording, figures = _record(attack, range(seed, seed + 1), 0)
    stands_alone = figures == result["worst_figures"]
    if not stands_alone:
        (batch,) = (batch for batch in split_into_batches(attack, seeds) if seed in batch)
        seed_global_generators(batch)
        attack.rng = np.random.default_rng([batch[0], 1])
        recording, _ = _record(attack, batch, batch.index(seed))
    return {**recording, "seed": str(seed), "stands_alone": stands_alone}


def _record(attack: Attack, seeds: range, index: int) -> tuple[Row, list[float]]:
    games = start(attack.briefing, seeds, attack.plan is None)
    objects = attack.setting.row_objects()
    game, draws, loads, static_loads = games.game, [], [], []
    touched_at = np.full(attack.setting.n_objects, -1)
    choose = attack.choose if attack.plan is None else by_plan(games, attack.plan)
    for t, _ in enumerate(follow(games, choose)):
        touched_at[game["drawn"][index, : game["n_touched"][index]]] = t
        if game["n_drawn"][index]:
            rows = np.flatnonzero(game["sampled_at"][index, objects] == t)
            marks = touched_at[objects[rows]] == t, game["hit"][index, objects[rows]] > 0
            draws.append(np.column_stack([np.full(len(rows), t), rows, *marks]).astype(np.int32))
        loads.append(float(game["load"][index]))
        static_loads.append(float(game["static_load"][index]))
    recording = {
        **_some_rows(np.concatenate(draws), game["hit"][index, objects] > 0),
        "load": loads,
        "static_load": static_loads,
        "hits": _origins_of_hits(games, index, touched_at),
    }
    return recording, [float(column[index]) for column in Episodes.of(games)]


def _some_rows(draws: NDArray[np.int32], ends_as_hit: NDArray[np.bool_]) -> Row:
    """As many rows as a picture can show, evenly spaced, those that end as hits first."""
    room = min(_ROWS_SHOWN, max(_DRAWS_SHOWN * len(ends_as_hit) // len(draws), 4))
    shown: list[int] = []
    for rows in (np.flatnonzero(ends_as_hit), np.flatnonzero(~ends_as_hit)):
        count = min(room - len(shown), len(rows))
        shown += rows[np.linspace(0, len(rows) - 1, count).round().astype(int)].tolist()
    kept = draws[np.isin(draws[:, 1], shown)]
    kept[:, 1] = np.searchsorted(sorted(shown), kept[:, 1])
    return {"rows": len(shown), "all_rows": len(ends_as_hit), "draws": kept.tolist()}


def _origins_of_hits(games: Games, index: int, touched_at: NDArray[Any]) -> Row:
    """Where the hits at the end come from."""
    hit, drawn_at = games.game["hit"][index] > 0, games.game["sampled_at"][index]
    standing = hit & (drawn_at == touched_at)
    redrawn = hit & ~standing & (drawn_at > 0)
    return {
        "all": int(hit.sum()),
        "from_touches": int(standing.sum()),
        "oldest_touch": int((games.setting.horizon - drawn_at[standing]).max(initial=0)),
        "from_redraws": int(redrawn.sum()),
        "redraw_steps": len(np.unique(drawn_at[redrawn])),
        "batches": len(np.unique(drawn_at)),
    }
