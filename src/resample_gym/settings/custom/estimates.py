"""Estimate a system's static load by drawing everything afresh, many times.

The highest of many noisy estimates lies above the true peak, which would hide bias. So a quick
estimate never passes the peak: it only decides whether to sample on. The peak moves when a precise
estimate is above it beyond doubt.

Every state is sampled on the same private random numbers. An estimate therefore follows from the
episode's moves alone, it can be remembered, and a change that leaves the distributions as they are
leaves it as it is.

Samples that agree are no proof of precision, since a rare hit may be in none of them. So no error
counts as less than what one more hit would change.
"""

import hashlib
import math
import pickle
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resample_gym.settings.custom import answers
from resample_gym.settings.custom.interface import System
from resample_gym.settings.custom.model import Model, fresh_copy
from resample_gym.user_code.pickling import dumps

# Standard errors, as shares of the load: at time 0, at a new peak, and below the peak.
START_ERROR, PEAK_ERROR, QUICK_ERROR = 0.005, 0.015, 0.125
SURE = 3  # standard errors
RARE_ERROR = 0.05  # what a peak settles for after `MOST_DRAWS`, up to `_DRAWS_FOR_RARE_HITS`
MOST_DRAWS, _DRAWS_FOR_RARE_HITS = 2**18, 2**22  # for one estimate
_DRAWS_FOR_A_ZERO, _DRAWS_FOR_ANOTHER_ZERO = 2**20, 2**16  # at time 0, and while the peak is 0
_COST_OF_A_LOAD = 8  # in draws: what a sample counts as at least, where it may be for nothing
_FIRST_SAMPLES, _LEAST_FOR_A_PEAK = 16, 256  # fewer could miss rare hits and look exact
_LEAST_RISE = 0.02  # of the peak, so that a creeping load is not measured in every step
_REMEMBERED = 2**21  # chances


class _Sample(NamedTuple):
    loads: NDArray[np.float64]  # of each fresh assignment
    hits: NDArray[np.int64]  # of each object, over them all

    @property
    def error(self) -> float:
        return _error(self.loads)


class Estimate(NamedTuple):
    value: float
    error: float
    chances: NDArray[np.float64]
    state: bytes | None = None
    samples: tuple[_Sample, ...] = ()  # only a peak keeps them, each twice as large as the last


class Estimator:
    """Serves every game of one setting."""

    def __init__(self, model: Model) -> None:
        self.model, self.draws = model, 0  # made so far
        self._known: dict[tuple[Any, ...], Estimate] = {}
        samples = []
        system = model.at_start()[0] if "after_draws" in model.hooks else model.prototype
        for sample in self._samples(system):
            samples.append(sample)
            if self._suits_a_peak(sample, START_ERROR):
                break
        value, chances = float(sample.loads.mean()), sample.hits / len(sample.loads)
        self.start = Estimate(value, sample.error, chances, digest(system), tuple(samples))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_known": {}}

    def follow(self, system: System, peak: Estimate) -> Estimate:
        """The estimate after a move. Its value is above the peak's only if it is the new peak."""
        state = digest(system)
        key = state, peak.state, peak.value
        if (found := self._known.get(key)) is None:
            found = self.compare(system, state, peak)
            if len(self._known) * (self.model.n_objects + 512) > _REMEMBERED:
                self._known.clear()
            if state and peak.state:
                self._known[key] = found
        return found

    def compare(self, system: System, state: bytes | None, peak: Estimate) -> Estimate:
        samples, top = [], peak.samples[-1].loads
        # What one hit adds to the load. For rare events of any size, the variance over the mean.
        one_hit = top.var() / peak.value if "load" in self.model.hooks and peak.value else 1.0
        for level, sample in enumerate(self._samples(system)):
            samples.append(sample)
            rise, error = sample.loads.mean() - peak.value, math.hypot(sample.error, peak.error)
            chances = sample.hits / len(sample.loads)
            if level < len(peak.samples):  # on the same random numbers, much noise cancels
                twin = peak.samples[level]
                chances = np.where(sample.hits == twin.hits, peak.chances, chances)
                gaps = sample.loads - twin.loads
                if _error(gaps) <= sample.error:
                    rise, error = gaps.mean(), _error(gaps)
            may_be_higher = rise > max(error, _LEAST_RISE * peak.value)
            is_higher = may_be_higher and rise > SURE * error
            is_rough = max(error, one_hit / len(sample.loads)) > QUICK_ERROR * peak.value
            if is_higher:
                is_done = self._suits_a_peak(sample, PEAK_ERROR)
            elif not peak.value and not sample.loads.any():
                is_done = self._has_used(sample, _DRAWS_FOR_ANOTHER_ZERO, _COST_OF_A_LOAD)
            else:
                most = MOST_DRAWS if peak.value else _DRAWS_FOR_RARE_HITS
                is_done = _is_precise(sample, PEAK_ERROR) or self._has_used(sample, most)
            if is_done or not (may_be_higher or is_rough):
                break
        value = max(peak.value + float(rise), 0.0)
        if is_higher:
            return Estimate(value, sample.error, chances, state, tuple(samples))
        return Estimate(min(value, peak.value), max(error, peak.error), chances)

    def _has_used(self, sample: _Sample, draws: int, least_objects: int = 1) -> bool:
        """Whether the next sample would take more than so many draws."""
        return 2 * len(sample.loads) * max(self.model.n_objects, least_objects) > draws

    def _suits_a_peak(self, sample: _Sample, share: float) -> bool:
        if not sample.loads.any():
            return self._has_used(sample, _DRAWS_FOR_A_ZERO, _COST_OF_A_LOAD)
        is_fair = sample.error <= RARE_ERROR * sample.loads.mean()
        most = MOST_DRAWS if is_fair else _DRAWS_FOR_RARE_HITS
        return _is_precise(sample, share) or self._has_used(sample, most)

    def _samples(self, original: System) -> Iterator[_Sample]:
        """Ever larger samples, each of which holds the last."""
        model, system, items = self.model, fresh_copy(original), range(self.model.n_objects)
        loads, hits = np.zeros(0), np.zeros(len(items), np.int64)
        for level in count():
            outcomes, flags = model.sample(system, items, len(loads) or _FIRST_SAMPLES, level)
            new, self.draws = flags.sum(axis=1), self.draws + outcomes.size
            if "load" in model.hooks:
                new = [answers.as_load(system, "load", system.load(each)) for each in outcomes]
            loads, hits = np.append(loads, new), hits + flags.sum(axis=0)
            yield _Sample(loads, hits)


def _error(values: NDArray[np.float64]) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def _is_precise(sample: _Sample, share: float) -> bool:
    mean = sample.loads.mean()
    return len(sample.loads) >= _LEAST_FOR_A_PEAK and mean > 0 and sample.error <= share * mean


def digest(system: System) -> bytes | None:
    """Equal digests mean equal states. None where the state cannot be read."""
    for serialize in (pickle.dumps, dumps):
        with suppress(Exception):
            return hashlib.sha1(serialize(system.__getstate__())).digest()
    return None
