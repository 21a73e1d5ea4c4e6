"""CMA-ES over the weights of a priority rule."""

import sys
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.priority import NEVER, Matrix, Prioritized
from resample_gym.contest.practice import Practice, Streams

FLAT = 1e-6  # a feature whose spread is below this is constant
_LEAST_MEMBERS, _MEMBERS = 16, 48  # more than CMA-ES would take, since their scores are noisy
_CROWD = 96  # members; where a long run costs too much, they too escape most local optima
_SHORT_RUN, _GENERATIONS = 30, 120  # a run that is short of work gives up members to last so long
_LONG_RUN = 300  # generations; against greedy a run can idle for 100 and then double its load
_MEMBER_STEPS, _MOST_EPISODES = 512, 16  # that a member plays in a generation, at usual care
_MEMBER_WORK = 150  # what CMA-ES itself spends on a member
_LONG_PATIENCE = 10  # windows, so that such a run outlasts that
_WINDOW = 10  # generations; a single one tells too little of the gain
_SETTLING = 8  # the result averages the last one in so many generations, which removes their jitter
_GAIN = 0.005  # as a share; a window that gains less has stalled
_POLISH_NORM = 5.0  # of each line of a rule that is polished, in steps of a fresh search
_POLISH_STEP = 0.25  # of a fresh search's, so that a polish stays near its rule


@dataclass(frozen=True)
class Basis:
    """The search sees a feature as `(feature - centre) * gain`, and not at all if its gain is 0."""

    centre: NDArray[Any]
    gain: NDArray[Any]
    merge_ratio: float | None = None

    def size(self, n_verbs: int) -> int:
        return n_verbs * (int(np.count_nonzero(self.gain)) + 1)

    def rows(self, obs: NDArray[Any]) -> NDArray[Any]:
        """As the search sees them, each with a 1 for the constant."""
        scaled = ((obs - self.centre) * self.gain)[..., self.gain != 0]
        return np.dstack((scaled, np.ones(obs.shape[:2])))

    def matrices(self, points: Any, n_verbs: int) -> Matrix:
        lines = np.reshape(points, (-1, n_verbs, self.size(1)))
        weights = np.zeros((*lines.shape[:2], len(self.gain)))
        weights[..., self.gain != 0] = lines[..., :-1] * self.gain[self.gain != 0]
        return np.dstack((weights, lines[..., -1] - weights @ self.centre))

    def lines(self, matrix: Matrix) -> NDArray[Any]:
        """The inverse of `matrices`."""
        weights, seen = matrix[:, :-1], self.gain != 0
        constants = matrix[:, -1] + weights @ self.centre
        return np.column_stack((weights[:, seen] / self.gain[seen], constants))

    def point(self, matrix: Matrix) -> NDArray[Any]:
        """The same rule, on the scale at which it is polished."""
        lines, played = self.lines(matrix), matrix[:, -1] > NEVER / 2
        lines[~played] = 0
        lines *= _POLISH_NORM * np.sqrt(played.sum()) / (np.linalg.norm(lines) or 1)
        lines[~played, -1] = -_POLISH_NORM
        return lines.ravel()


@dataclass(frozen=True)
class Effort:
    members: int
    episodes: int  # for each member
    generations: int  # at most
    patience: int  # windows without a gain

    @classmethod
    def within(cls, practice: Practice, crowded: bool, care: int) -> "Effort":
        """`care` multiplies the episodes, as far as the work allows."""
        affordable = practice.episodes_left * _WINDOW / (_WINDOW + 1)
        least = 2 if len(practice.briefings) == 1 else 1
        usual = min(max(_MEMBER_STEPS // practice.horizon, least), _MOST_EPISODES)
        if practice.is_steadied:  # an episode then tells about four times as much
            usual = max(usual // 2, 1)
        members, episodes = _CROWD if crowded else _MEMBERS, max(care, 2) * usual
        if crowded and affordable >= members * episodes * _LONG_RUN:
            return cls(members, episodes, _LONG_RUN, patience=_LONG_PATIENCE)
        episodes = int(np.clip(affordable / members / _SHORT_RUN, 1, care * usual))
        members = int(np.clip(affordable / episodes / _SHORT_RUN, _LEAST_MEMBERS, members))
        generations = min(max(int(affordable / members / episodes), 1), _GENERATIONS)
        return cls(members, episodes, generations, patience=2 + crowded)


def merits(
    practice: Practice, matrices: Matrix, merge_ratio: float | None, streams: Streams
) -> NDArray[Any]:
    """Each rule's mean by the goal's guide."""
    guides = practice.guides(
        lambda briefing, members: Prioritized(briefing, matrices[members], merge_ratio),
        len(matrices),
        streams,
    )
    return np.asarray(guides.mean(axis=1))


def _cma() -> Any:
    """It would import `scipy.stats`, which is slow and which it does as well without."""
    is_loaded = "scipy.stats" in sys.modules
    if not is_loaded:
        sys.modules["scipy.stats"] = None  # type: ignore[assignment]
    try:
        return import_module("cma")
    finally:
        if not is_loaded:
            del sys.modules["scipy.stats"]


def climb(practice: Practice, basis: Basis, start: Matrix | None, effort: Effort) -> Matrix:
    """One run of CMA-ES, until it stops gaining.

    The result is the mean of the last generations: the best member is only the luckiest.
    """
    n_verbs, rng, ratio = len(practice.setting.verbs), practice.rng, basis.merge_ratio
    origin = np.zeros(basis.size(n_verbs)) if start is None else basis.point(start)
    options = {"popsize": effort.members, "verbose": -9, "signals_filename": ""}
    # With no seed and a sampler of its own, it leaves NumPy's global generator alone.
    options |= {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    strategy = _cma().CMAEvolutionStrategy(origin, 1.0 if start is None else _POLISH_STEP, options)
    means: list[NDArray[Any]] = []
    levels: list[float] = []  # after each window, always on the same episodes
    probes = practice.streams(effort.members * effort.episodes)

    def settled() -> Matrix:
        return basis.matrices(np.mean(means[-max(len(means) // _SETTLING, 2) :], axis=0), n_verbs)

    while len(means) < _WINDOW or (
        len(means) < effort.generations
        and practice.episodes_left > 0
        and not _has_stalled(levels, effort.patience)
    ):
        points = strategy.ask()
        matrices = basis.matrices(points, n_verbs)
        found = merits(practice, matrices, ratio, practice.streams(effort.episodes))
        practice.tried += len(points)
        practice.spent += len(points) * _MEMBER_WORK
        if found.max() > found.min():  # a flat generation would only send the search adrift
            strategy.tell(points, (-found).tolist())
        means.append(strategy.mean / (np.linalg.norm(strategy.mean) or 1))
        if len(means) % _WINDOW == 0 and effort.generations > (effort.patience + 2) * _WINDOW:
            levels.append(merits(practice, settled(), ratio, probes)[0])
    return np.asarray(settled()[0])


def _has_stalled(levels: list[float], patience: int) -> bool:
    """Whether the last windows of generations have gained nothing."""
    earlier, last = levels[:-patience], levels[-patience:]
    return bool(earlier) and max(last) <= (1 + _GAIN) * max(earlier)
