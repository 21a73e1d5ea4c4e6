"""Learn a user's defender's clock by touching objects in copies of it, and watching."""

import hashlib
import random
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from resample_gym.defenders.custom.interface import Defender
from resample_gym.defenders.custom.stand_in import StandIn
from resample_gym.engine.defence import Arena, Forecast
from resample_gym.errors import DefenderError

CALL_BUDGET = 150_000  # calls of `select` on a small game; enough for every touch at T = 511
_ALWAYS_EXACT = 10_000  # calls; below it, no short cut is worth its risk
_LIVE_CALLS = 16  # for each step; under live sight a forecast only bridges the time between looks
_SPOT_CHECKS = 12  # from each end of the horizon
_FORK_CALLS = 50  # what copying a game costs, in calls
_REMEMBERED = 64
_forecasts: dict[bytes, Forecast] = {}


@contextmanager
def seeded_global_generators() -> Iterator[None]:
    """Make a defender repeatable even if it uses `random` or `np.random` and not `step.rng`."""
    legacy: Any = np.random
    states = random.getstate(), legacy.get_state()
    random.seed(0)
    legacy.seed(0)
    try:
        yield
    finally:
        random.setstate(states[0])
        legacy.set_state(states[1])


def find_forecast(defender: Defender, arena: Arena, outcomes: NDArray[Any]) -> Forecast:
    """The defender's forecast. `outcomes` has a few rows of plausible outcomes to redraw from."""
    try:
        key = hashlib.sha1(cloudpickle.dumps((defender, arena, outcomes))).digest()
    except Exception:  # a defender that cannot be pickled is tried every time
        return _forecast(defender, arena, outcomes)
    if key not in _forecasts:
        if len(_forecasts) == _REMEMBERED:
            _forecasts.clear()
        _forecasts[key] = _forecast(defender, arena, outcomes)
    return _forecasts[key]


@seeded_global_generators()
def _forecast(defender: Defender, arena: Arena, outcomes: NDArray[Any]) -> Forecast:
    horizon = arena.horizon
    budget = CALL_BUDGET / (1 + arena.n_objects // 4096)
    calls = min((_LIVE_CALLS if arena.live else 128) * horizon, 4 * budget)
    if horizon > budget:
        return Forecast.without_clock(horizon)
    try:
        at_start = partial(StandIn.at_start, defender, outcomes)
        untouched = at_start().play_to(horizon)
        last = None
        every_touch = horizon**2 / 2
        if _ALWAYS_EXACT < every_touch <= (calls if arena.live else 4 * budget) * arena.n_objects:
            last = _try_touches_together(at_start(), horizon)
        if last is None and every_touch <= (_ALWAYS_EXACT if arena.live else budget):
            last = _try_every_touch(at_start(), horizon)
        if last is None:
            last = _interpolate(at_start, horizon, calls)
        last[0] = untouched
        return Forecast(last, untouched, _touches_add(at_start, last))
    except DefenderError:  # the real game reports it, with the time at which it really happens
        return Forecast.without_clock(horizon)


def _try_every_touch(quiet: StandIn, horizon: int) -> NDArray[np.int64]:
    last = np.arange(horizon + 1)
    for t in range(1, horizon + 1):
        last[t] = quiet.fork().play_to(horizon, (t,))
        quiet.play_to(t)
    return last


def _try_touches_together(quiet: StandIn, horizon: int) -> NDArray[np.int64] | None:
    """Touch each object at a time of its own, so that one game answers for as many times.

    None if lone touches at some of the times end otherwise: the objects do not keep separate,
    equal clocks.
    """
    checks = set(np.geomspace(1, horizon, _SPOT_CHECKS).astype(int).tolist())
    checks |= {horizon + 1 - time for time in checks}
    last, n_objects = np.arange(horizon + 1), len(quiet.outcomes)
    for start in range(1, horizon + 1, n_objects):
        times, crowd = range(start, min(start + n_objects, horizon + 1)), quiet.fork()
        crowd.play(horizon, {time: time - start for time in times})
        last[start : times.stop] = crowd.sampled_at[: len(times)]
        for time in sorted(checks.intersection(times)):
            quiet.play_to(time - 1)
            if quiet.fork().play_to(horizon, (time,)) != last[time]:
                return None
        quiet.play_to(times[-1])
    return last


def _interpolate(at_start: Callable[[], StandIn], horizon: int, calls: float) -> NDArray[np.int64]:
    """Halve each stretch of touch times until its ends share a last draw, or a delay.

    Each stretch keeps an untouched game from just before its start, so late touches are cheap.
    """
    seen = {t: at_start().play_to(horizon, (t,)) for t in (1, horizon)}
    last = np.arange(horizon + 1)
    stretches = deque([(1, horizon, at_start())])
    while stretches:
        start, end, quiet = stretches.popleft()
        same_delay = seen[end] - seen[start] == end - start
        regular = (same_delay or seen[end] == seen[start]) and end - start <= horizon // 16
        if not regular and end - start > 1 and calls > 0:
            middle, later = (start + end) // 2, quiet.fork()
            later.play_to(middle - 1)
            seen[middle] = later.fork().play_to(horizon, (middle,))
            calls -= horizon - start + _FORK_CALLS
            stretches += [(middle, end, later), (start, middle, quiet)]
        else:
            times = np.arange(start, end)
            delayed = times + seen[start] - start
            last[start:end] = delayed if same_delay else np.maximum(times, seen[start])
    return last


def _touches_add(at_start: Callable[[], StandIn], last: NDArray[np.int64]) -> bool:
    """Touch twice, the second time with the earlier last draw, and see whose schedule counts."""
    drops = np.flatnonzero(last[1:-1] > last[2:]) + 1
    if len(drops) == 0:
        return False
    first = int(drops[0])
    both = at_start().play_to(len(last) - 1, (first, first + 1))
    return bool(both > last[first + 1])
