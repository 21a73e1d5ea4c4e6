"""CMA-ES over the weights of a priority rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import Masks, Moves, Observations
from resample_gym.attacks.generic import Random
from resample_gym.attacks.priority import NEVER, Matrix
from resample_gym.learning.ground import Ground, watch

LEAST_MEMBERS, LEAST_GENERATIONS = 16, 12
_MEMBERS, _GENERATIONS = 48, 120
_CROWD = 96  # members; where a long run costs too much, they too escape most local optima
_LONG_RUN = 300  # generations; against greedy a run can idle for 100 and then double its load
_MEMBER_STEPS = 512  # that each member of a generation plays, where no luck is taken out
_WINDOW = 10  # generations
_GAIN = 0.005
_POLISH_NORM = 5.0  # of each line of a rule that is polished, in steps of the search


@dataclass(frozen=True)
class Basis:
    """The search sees each feature as `(feature - centre) * gain`."""

    centre: NDArray[Any]
    gain: NDArray[Any]

    def matrices(self, points: Any, n_verbs: int) -> Matrix:
        lines = np.reshape(points, (-1, n_verbs, len(self.centre) + 1))
        weights = lines[..., :-1] * self.gain
        return np.dstack((weights, lines[..., -1] - weights @ self.centre))

    def point(self, matrix: Matrix) -> NDArray[Any]:
        weights, played = matrix[:, :-1], matrix[:, -1] > NEVER / 2
        lines = np.column_stack((weights / self.gain, matrix[:, -1] + weights @ self.centre))
        lines[~played] = 0
        lines *= _POLISH_NORM * np.sqrt(played.sum()) / (np.linalg.norm(lines) or 1)
        lines[~played, -1] = -_POLISH_NORM
        return lines.ravel()


class _Restless(Random):
    """Each game of a batch moves at random, at a rate of its own."""

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        moving = self.rng.random(len(obs)) < np.linspace(0.05, 1, len(obs))
        return super().choose(obs, masks) * moving


def bases(ground: Ground) -> list[Basis]:
    """Each basis favours other attacks, so restarts take them in turn.

    The second gives a flag that is rarely set, such as `imminent`, as much say as any other.
    """
    obs = watch(_Restless(ground.home), 0).obs.astype(np.float64)
    mean, spread = obs.mean(axis=(0, 1)), obs.std(axis=(0, 1))
    ones, evened = np.ones_like(mean), np.where(spread > 1e-6, 0.4 / np.maximum(spread, 0.08), 1)
    return [Basis(ones / 2, ones), Basis(mean, evened), Basis(mean, ones)]


@dataclass(frozen=True)
class Effort:
    members: int
    episodes: int  # for each member
    generations: int  # at most
    patience: int  # windows without a gain

    @classmethod
    def within(
        cls, work: float, ground: Ground, breadth: float, care: int, long: bool
    ) -> "Effort | None":
        """`breadth` adds members and `care` multiplies the episodes, as far as the work allows."""
        affordable = work / ground.work
        if affordable < LEAST_MEMBERS * LEAST_GENERATIONS:
            return None
        members = int(_MEMBERS * breadth)
        least = 2 if len(ground.briefings) == 1 else 1
        usual = min(max(_MEMBER_STEPS // ground.steps, least), 16)
        if ground.is_steadied:  # an episode then tells about four times as much
            usual = max(usual // 2, 1)
        episodes = max(care, 2) * usual
        if long and affordable >= members * episodes * _LONG_RUN:
            return cls(members, episodes, _LONG_RUN, patience=_LONG_RUN // _WINDOW // 3)
        members, patience = (_CROWD, 3) if breadth > 1 else (_MEMBERS, 2)
        episodes = int(np.clip(affordable / members / 40, 1, care * usual))
        members = int(np.clip(affordable / episodes / 30, LEAST_MEMBERS, members))
        generations = min(int(affordable / members / episodes), _GENERATIONS)
        return cls(members, episodes, generations, patience)


def climb(
    ground: Ground,
    basis: Basis,
    start: Matrix | None,
    effort: Effort,
    rng: np.random.Generator,
    on_generation: Callable[[int], None],
) -> tuple[Matrix, int]:
    """One run of CMA-ES, until it stops gaining. Returns its rule and the episodes that it took.

    The result is the mean of the last generations: the best member is only the luckiest.
    """
    import cma  # which takes a second, since it loads matplotlib

    n_verbs = len(ground.home.setting.verbs)
    origin = np.zeros(n_verbs * (len(basis.centre) + 1)) if start is None else basis.point(start)
    options = {"popsize": effort.members, "verbose": -9, "signals_filename": ""}
    # With no seed and a sampler of its own, it leaves NumPy's global generator alone.
    options |= {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    strategy = cma.CMAEvolutionStrategy(origin, 1.0 if start is None else 0.25, options)
    means: list[NDArray[Any]] = []
    levels: list[float] = []  # after each window, always on the same seeds
    batch, probe_seed = effort.members * effort.episodes, rng.integers(2**63)

    def settled() -> Matrix:
        return basis.matrices(np.mean(means[-max(len(means) // 8, 2) :], axis=0), n_verbs)

    while len(means) < effort.generations and not _has_stalled(levels, effort.patience):
        points = strategy.ask()
        merits = ground.merits(basis.matrices(points, n_verbs), effort.episodes, rng)
        strategy.tell(points, (-merits).tolist())
        means.append(strategy.mean / (np.linalg.norm(strategy.mean) or 1))
        if len(means) % _WINDOW == 0:
            levels.append(ground.merits(settled(), batch, np.random.default_rng(probe_seed))[0])
        on_generation((len(means) + len(levels)) * batch)
    return settled()[0], (len(means) + len(levels)) * batch


def _has_stalled(levels: list[float], patience: int) -> bool:
    """Whether the last windows of generations have gained nothing."""
    earlier, last = levels[:-patience], levels[-patience:]
    return bool(earlier) and max(last) <= (1 + _GAIN) * max(earlier)
