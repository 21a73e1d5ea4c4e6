"""Make a priority rule out of another attack, and a short rule out of a long one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import softmax

from resample_gym.attacks import merging
from resample_gym.attacks.priority import NEVER, Matrix, Prioritized
from resample_gym.contest.practice import Practice, Watched
from resample_gym.contest.sources.climbing import Basis, merits
from resample_gym.engine.actions import by_row_and_verb

_FITTING_STEPS = 80  # the fit is only a start for CMA-ES
_LEAST_ODDS = 1e-100  # keeps the logarithm finite
_FINEST_CUT = 16  # the terms that can go are counted to one part in so many; noise hides the rest
_RIDGE = 1e-5  # keeps the weights finite where a rule can mimic the teacher exactly
_ALLOWED_LOSS = 0.003  # the share of its load that a rule may give up for being short

Misfit = Callable[[NDArray[Any]], tuple[float, NDArray[Any]]]  # a point's loss and its gradient


def fit_rule(lessons: Sequence[Watched], basis: Basis, n_verbs: int) -> Matrix:
    """The rule whose scores, taken as logits, make the watched moves likeliest."""
    misfits = [_misfit(watched, basis, n_verbs) for watched in lessons]

    def loss(point: NDArray[Any]) -> tuple[float, NDArray[Any]]:
        values, gradients = zip(*(misfit(point) for misfit in misfits), strict=True)
        value = _RIDGE * point @ point / 2 + np.mean(values)
        return float(value), np.mean(gradients, axis=0) + _RIDGE * point

    origin = np.zeros(basis.size(n_verbs))
    found = minimize(loss, origin, jac=True, method="L-BFGS-B", options={"maxiter": _FITTING_STEPS})
    return np.asarray(basis.matrices(found.x, n_verbs)[0])


def _misfit(watched: Watched, basis: Basis, n_verbs: int) -> Misfit:
    rows, allowed, good = basis.rows(watched.obs), watched.allowed, watched.good & watched.allowed
    rows, allowed, good = (each[good.any(axis=1)] for each in (rows, allowed, good))
    flat = rows.reshape(-1, rows.shape[2])

    def misfit(point: NDArray[Any]) -> tuple[float, NDArray[Any]]:
        scores = (flat @ point.reshape(n_verbs, -1).T).reshape(len(rows), -1)
        logits = np.where(allowed, np.pad(scores, ((0, 0), (1, 0))), -np.inf)
        odds = softmax(logits, axis=1)
        wanted = (odds + _LEAST_ODDS) * good
        chance = wanted.sum(axis=1, keepdims=True)
        errors = (odds - wanted / chance)[:, 1:].reshape(-1, n_verbs)
        return float(-np.log(chance).mean()), (errors.T @ flat).ravel() / len(rows)

    return misfit


def shorten(practice: Practice, matrix: Matrix, merge_ratio: float | None, episodes: int) -> Matrix:
    """Drop as many terms as cost next to nothing, the least missed first.

    A dropped term leaves in the constant its mean over the moves that its verb was played for.
    """
    obs, _, good = practice.watch(Prioritized(practice.home, matrix, merge_ratio))
    obs = merging.foresee(obs, practice.setting.n_objects, merge_ratio)
    chosen = by_row_and_verb(good, len(matrix))
    usual = np.array([obs[chosen[..., verb]].sum(axis=0) for verb in range(len(matrix))])
    usual /= np.maximum(chosen.sum(axis=(0, 1)), 1)[:, None]

    def without(terms: Any) -> Matrix:
        shorter = matrix.copy()
        for verb, feature in terms:
            if feature == usual.shape[1]:  # the constant stands for the whole verb
                shorter[verb] = [*[0] * feature, NEVER]
            else:
                shorter[verb, -1] += shorter[verb, feature] * usual[verb, feature]
                shorter[verb, feature] = 0
        return shorter

    terms = np.argwhere(matrix != 0)
    singles = np.array([without([term]) for term in terms]).reshape(-1, *matrix.shape)
    if not len(terms):
        return matrix
    streams = practice.streams(episodes)
    glance = streams[: max(episodes // len(terms), 2)]
    terms = terms[np.argsort(-merits(practice, singles, merge_ratio, glance))]

    def validate(rule: Matrix) -> float:
        return float(merits(practice, rule[None], merge_ratio, streams)[0])

    whole = validate(matrix)
    safe, unsafe = 0, len(terms)
    while unsafe - safe > max(len(terms) // _FINEST_CUT, 1):
        middle = (safe + unsafe) // 2
        if validate(without(terms[:middle])) >= whole - _ALLOWED_LOSS * abs(whole):
            safe = middle
        else:
            unsafe = middle
    return without(terms[:safe])
