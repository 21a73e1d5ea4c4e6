"""The most that any adversary can gather in one group against a clock, on average.

It is the value of a linear program. x_t in [0, 1] is the chance of a useful touch at time t, and
adds x_t / groups to the mean load. Touches cannot outnumber the misses known so far: those of time
0, and those of earlier touches whose last draw is past. So a touch takes one known miss away, and
after its last draw gives back the chance of a miss.

Taking the touches in the order of their last draws, each as far as it fits, is optimal: weight
can be moved to the next touch in that order from the earliest of the others, at no cost.
"""

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.games import Briefing
from resample_gym.kernels.compiling import entry, kernel
from resample_gym.kernels.structs import Doubles, Longs
from resample_gym.settings.contract import is_boundable

MAX_HORIZON = 2**22  # the tree takes up to 64 bytes a step


@kernel
def add(sums: Doubles, peaks: Doubles, time: int, amount: float) -> None:
    """Each node of a tree over time holds the sum of its span, and the span's highest prefix."""
    node = len(sums) // 2 + time
    sums[node] += amount
    peaks[node] = sums[node]
    while node > 1:
        node //= 2
        sums[node] = sums[2 * node] + sums[2 * node + 1]
        peaks[node] = max(peaks[2 * node], sums[2 * node] + peaks[2 * node + 1])


@kernel
def peak_from(sums: Doubles, peaks: Doubles, time: int) -> float:
    """The highest running total at `time` or later."""
    node = len(sums) // 2 + time
    before, since, peak = 0.0, sums[node], sums[node]
    while node > 1:
        if node % 2:
            before += sums[node - 1]
        else:
            peak = max(peak, since + peaks[node + 1])
            since += sums[node + 1]
        node //= 2
    return before + peak


def fill(
    order: Longs, last: Longs, sums: Doubles, peaks: Doubles, misses: float, miss: float
) -> float:
    total = 0.0
    for position in range(len(order)):
        time = order[position]
        touch = min(misses - peak_from(sums, peaks, time), 1.0)
        if touch > 0:
            add(sums, peaks, time, touch)
            add(sums, peaks, last[time] + 1, -miss * touch)
            total += touch
    return total


def useful_touches(last_draw_after: NDArray[np.int64], malicious: int, groups: int) -> float:
    """The highest sum of the x_t, in O(T log T)."""
    last, miss = np.ascontiguousarray(last_draw_after, np.int64), 1 - 1 / groups
    order = np.argsort(last[1:], kind="stable") + 1
    sums, peaks = np.zeros((2, 2 << len(last).bit_length()))
    return entry(fill)(order, last, sums, peaks, malicious * miss, miss)  # type: ignore[arg-type]


def group_ceiling(briefing: Briefing, malicious: int, groups: int) -> float | None:
    forecast, horizon = briefing.forecast, briefing.setting.horizon
    if not is_boundable(briefing):
        return None
    if forecast.untouched_last_draw == horizon:
        return briefing.initial_static_load  # the last step draws everyone afresh
    if forecast.untouched_last_draw or horizon > MAX_HORIZON:
        return None
    return (malicious + useful_touches(forecast.last_draw_after, malicious, groups)) / groups
