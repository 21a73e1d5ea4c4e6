"""Look one step ahead against a defender that merges batches of like size.

What a touch would set off is then worth more than any feature, and the observation is enough to
work it out: rows of one age are one batch, and they show its size. Whether a defender merges so,
and within which ratio, is found by watching it.
"""

from typing import Any

import numpy as np

from resample_gym.attacks.base import Observations
from resample_gym.attacks.generic import Random
from resample_gym.attacks.playing import Purpose, episode_seeds, rehearsal
from resample_gym.engine.features import AGE, BATCH_SIZE, HIT
from resample_gym.engine.games import Briefing
from resample_gym.kernels.compiling import entry, kernel
from resample_gym.kernels.pointers import window
from resample_gym.kernels.structs import Doubles, Floats

FEATURES = {
    "hits_at_stake": "the hits that a touch of the row would have redrawn",
    "misses_at_stake": "the misses that a touch of the row would have redrawn",
    "any_at_stake": "a touch of the row would have some hit redrawn",
}
_N_FEATURES = len(FEATURES)
ROW_WORK = 0.12  # of looking ahead, in the unit of `attacks.cost`
_RATIOS = (1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 16.0)
_WATCHED_GAMES, _WATCHED_STEPS = 2, 96
_GOOD_FIT = 0.85  # the share of touches whose redraws a ratio must foresee
_MOST_BATCHES = 30  # a defender that leaves more merges too little to be worth foreseeing
_TABLE = _MOST_BATCHES + 2  # with the rest of the objects, and the new batch
_SIZE, _HITS, _MISSES, _AGE = (index * _TABLE for index in range(4))
_STATE = 4 * _TABLE


@kernel
def _touch(before: Doubles, count: int, batch: int, ratio: float, after: Doubles) -> None:
    """Touch a miss of a batch. What is redrawn ends in the new batch, whose index is `count`."""
    for index in range(count):
        after[_SIZE + index], after[_AGE + index] = before[_SIZE + index], before[_AGE + index]
        after[_HITS + index] = before[_HITS + index]
        after[_MISSES + index] = before[_MISSES + index]
    after[_SIZE + batch] -= 1
    after[_MISSES + batch] -= 1
    after[_SIZE + count], after[_AGE + count] = 1, -count
    after[_HITS + count], after[_MISSES + count] = 0, 1
    smaller = _following(after, count + 1, -1)
    larger = _following(after, count + 1, smaller)
    while larger >= 0:
        if after[_SIZE + larger] <= ratio * after[_SIZE + smaller]:
            _absorb(after, smaller, count)
            _absorb(after, larger, count)
            larger = _following(after, count + 1, -1)
        smaller = larger
        larger = _following(after, count + 1, smaller)


@kernel
def _absorb(batches: Doubles, batch: int, new: int) -> None:
    for column in range(_SIZE, _AGE if batch != new else _SIZE, _TABLE):
        batches[column + new] += batches[column + batch]
        batches[column + batch] = 0


@kernel
def _following(batches: Doubles, count: int, batch: int) -> int:
    """The next batch by size, the newer first among equals. -1 comes before all and after all."""
    found, lowest = -1, np.inf  # ages lie within 32 of 0, so they only break ties
    floor = batches[_SIZE + batch] + batches[_AGE + batch] / 128 if batch >= 0 else 0.5
    for other in range(count):
        place = batches[_SIZE + other] + batches[_AGE + other] / 128
        if floor < place < lowest:
            found, lowest = other, place
    return found


def _foresee(
    obs: Floats,
    n_rows: int,
    width: int,
    n_objects: int,
    ratio: float,
    scratch: Doubles,
    out: Floats,
) -> None:
    now, after = window(scratch, 0, _STATE), window(scratch, _STATE, _STATE)
    at_stake = window(scratch, 2 * _STATE, 2 * _TABLE)
    log_objects = np.log(max(n_objects, 2))
    for game in range(len(obs) // (n_rows * width)):
        count, rest = 0, float(n_objects)
        for row in range(game * n_rows, (game + 1) * n_rows):
            x, batch = window(obs, row * width, width), 0
            while batch < min(count, _MOST_BATCHES - 1) and now[_AGE + batch] != x[AGE]:
                batch += 1
            if batch == count:
                now[_SIZE + batch] = np.rint(np.exp(x[BATCH_SIZE] * log_objects))
                now[_AGE + batch], now[_HITS + batch], now[_MISSES + batch] = x[AGE], 0, 0
                count, rest = count + 1, rest - now[_SIZE + batch]
            now[(_HITS if x[HIT] > 0 else _MISSES) + batch] += 1
            out[row * _N_FEATURES] = batch
        now[_SIZE + count], now[_AGE + count] = max(rest, 0.0), 2  # objects that no row shows
        now[_HITS + count] = now[_MISSES + count] = 0
        for batch in range(count):
            _touch(now, count + 1, batch, ratio, after)
            at_stake[2 * batch] = after[_HITS + count + 1] / n_rows
            at_stake[2 * batch + 1] = after[_MISSES + count + 1] / n_rows
        for row in range(game * n_rows, (game + 1) * n_rows):
            own = window(out, row * _N_FEATURES, _N_FEATURES)
            hits, misses = at_stake[2 * int(own[0])], at_stake[2 * int(own[0]) + 1]
            own[0], own[1], own[2] = hits, misses, hits > 0


def foresee(obs: Observations, n_objects: int, ratio: float | None) -> Observations:
    """The observations, with `FEATURES` added to each row if there is a ratio."""
    if not ratio:
        return obs
    out = np.empty((*obs.shape[:2], _N_FEATURES), np.float32)
    scratch = np.empty(2 * _STATE + 2 * _TABLE)
    if len(obs):
        look: Any = entry(_foresee, keep_gil=True)
        look(np.ascontiguousarray(obs, np.float32), *obs.shape[1:], n_objects, ratio, scratch, out)
    return np.concatenate((obs, out), axis=2, dtype=np.float32)


def merge_ratio(briefing: Briefing) -> float | None:
    """The ratio of sizes within which the defender is seen to merge batches, if it does."""
    setting, defence = briefing.setting, briefing.defence
    if defence.is_timer or defence.redraws_nothing or defence.redraws_everything:
        return None
    games = rehearsal(briefing, episode_seeds(0, Purpose.REHEARSAL, _WATCHED_GAMES))
    game, objects, choose = games.game, setting.row_objects(), Random(briefing).choose
    obs, masks, _ = games.look()
    seen: list[tuple[Observations, int, int]] = []  # before a touch, its row, and the rows drawn
    for t in range(1, min(setting.horizon, _WATCHED_STEPS) + 1):
        before, (obs, masks, _) = obs, games.step(choose(obs, masks))
        for index in np.flatnonzero(game["n_touched"] == 1):
            drawn = int(np.count_nonzero(game["sampled_at"][index, objects] == t))
            rows = np.flatnonzero(objects == game["drawn"][index, 0])
            seen += [(before[index], row, drawn) for row in rows[:1]]
    if all(drawn == 1 for _, _, drawn in seen):
        return None
    befores, rows, counts = map(np.array, zip(*seen, strict=True))

    def fit(ratio: float) -> float:
        ahead = foresee(befores, setting.n_objects, ratio)[np.arange(len(rows)), rows]
        foreseen = np.rint(ahead[:, -_N_FEATURES:-1].sum(axis=1) * setting.n_rows)
        return float(np.mean(foreseen == counts))

    best = max(_RATIOS, key=fit)
    return best if fit(best) >= _GOOD_FIT else None
