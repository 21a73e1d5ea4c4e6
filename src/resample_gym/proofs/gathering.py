"""How many hostile objects an adversary can gather in one group under a clock rule.

It keeps every hit. Of the others, it has as many drawn at each time as touches can reach that time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.clock import Clock
from resample_gym.kernels.compiling import entry, kernel
from resample_gym.kernels.structs import Doubles, Longs
from resample_gym.proofs.chances import Counts, Logs

_MOST_LISTED, _MOST_TABULATED, _MOST_WORK = 2**24, 2**23, 2**33
# Floats next to 0 are slow, so chances are scaled up and the least are dropped.
_SCALE, _LEAST, _ALL_DROPPED = 2.0**960, 2.0**-1020, 2.0**-950
_last_listed: dict[bytes, NDArray[np.int32]] = {}  # a search asks about one clock many times


def gathered(clock: Clock, hostile: int, chance: float, most: int) -> Logs | None:
    """For each count up to `most`, its chance of being reached, added over all times.

    None if that would take more than some seconds.
    """
    if (listed := _listed(clock)) is None:
        return None
    lists, repeats = _distinct(np.minimum(listed, min(hostile, clock.horizon)))
    # Sorted lists share their beginnings, and so the distributions that these lead to.
    shared = np.append(0, (lists[1:] != lists[:-1]).argmax(axis=1))
    steps = lists[(np.arange(lists.shape[1]) >= shared[:, None]) & (lists > 0)]
    sizes = np.unique(steps)
    work = most * int((np.minimum(steps, most // 2) + 8).sum())
    if work > _MOST_WORK or most * (most + len(sizes)) > _MOST_TABULATED:
        return None
    trials = np.append(float(hostile) - np.arange(most), sizes)
    exactly, or_more = _binomials(trials, chance, most)
    rows = np.where(lists > 0, most + np.searchsorted(sizes, lists), -1)
    stack, total = np.zeros((lists.shape[1] + 1, most + 1)), np.zeros(most + 1)
    stack[0] = _SCALE * np.append(exactly[0, :most], or_more[0, most])
    add: Any = entry(add_up)
    tables = exactly.ravel(), or_more.ravel(), stack.ravel()
    add(rows.ravel(), shared, repeats, trials, *tables, total)
    return np.log(np.cumsum(total[::-1])[::-1] / _SCALE + _ALL_DROPPED)


def _listed(clock: Clock) -> NDArray[np.int32] | None:
    key = clock.times.tobytes() + clock.following.tobytes()
    if (found := _last_listed.get(key)) is None:
        if (clock.horizon + 1) * int(clock.batches().max()) > _MOST_LISTED:
            return None
        _last_listed.clear()
        found = _last_listed[key] = clock.touches_by_batch()
    return found


def _distinct(lists: NDArray[np.int32]) -> tuple[NDArray[np.int32], Counts]:
    """Sorted as bytes, which is many times as fast as by columns."""
    as_bytes = lists.view(f"V{lists.strides[0]}").ravel()
    _, first, repeats = np.unique(as_bytes, return_index=True, return_counts=True)
    return lists[first], repeats


def _binomials(trials: NDArray[np.float64], chance: float, most: int) -> tuple[Logs, Logs]:
    """For each number of trials, the chances of 0 to `most` successes, and of so many or more."""
    counts = np.arange(int(min(max(trials.max(), most), 2 * most + 64)) + 1)
    ratios = np.maximum(trials[:, None] - counts, 0) / (counts + 1) * (chance / (1 - chance))
    with np.errstate(divide="ignore"):
        logs = np.column_stack([trials * np.log1p(-chance), np.log(ratios[:, :-1])])
    exactly, last = np.exp(np.cumsum(logs, axis=1)), ratios[:, -1]
    # The ratios fall, so a geometric series bounds the rest.
    beyond = np.divide(exactly[:, -1] * last, 1 - last, out=np.ones(len(last)), where=last < 1)
    exactly[exactly < _LEAST] = 0
    or_more = np.cumsum(exactly[:, ::-1], axis=1)[:, ::-1] + beyond[:, None]
    return exactly[:, : most + 1].copy(), np.minimum(or_more[:, : most + 1], 1)


@kernel
def gain(
    stack: Doubles, at: int, most: int, row: int, trials: Doubles, exactly: Doubles, more: Doubles
) -> None:
    """From the distribution at `at`, make the next. Row `held` is for all who are still outside."""
    to, size = at + most + 1, int(trials[row])
    alike = int(min(trials[0] - size, most))  # with fewer held, the whole batch can be drawn
    for held in range(most):
        stack[to + held] = 0.0
    for hits in range(min(size + 1, most)):
        chance = exactly[row * (most + 1) + hits]
        for held in range(min(alike, most - hits)):
            stack[to + hits + held] += chance * stack[at + held]
    for held in range(alike, most):
        chance = stack[at + held]
        for hits in range(most - held):
            stack[to + held + hits] += chance * exactly[held * (most + 1) + hits]
    reached = stack[at + most]
    for held in range(max(most - size, 0), most):
        reached += (
            stack[at + held] * more[(row if held < alike else held) * (most + 1) + most - held]
        )
    stack[to + most] = reached
    for held in range(most):
        stack[to + held] *= stack[to + held] > _LEAST * _SCALE


def add_up(
    rows: Longs,
    shared: Longs,
    repeats: Longs,
    trials: Doubles,
    exactly: Doubles,
    or_more: Doubles,
    stack: Doubles,
    total: Doubles,
) -> None:
    """It ends early once even the highest count has a sum of 1, since no more is of use."""
    most, width = len(total) - 1, len(rows) // len(shared)
    for index in range(len(shared)):
        depth = shared[index]
        while rows[index * width + depth] >= 0:
            row = rows[index * width + depth]
            gain(stack, depth * (most + 1), most, row, trials, exactly, or_more)
            depth += 1
        for held in range(most + 1):
            total[held] += repeats[index] * stack[depth * (most + 1) + held]
        if total[most] >= _SCALE:
            break
