"""The row-shared policy network in NumPy, and the ways of acting on its logits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Weights = dict[str, NDArray[np.float32]]
ACTING = ("likeliest-verb", "sample", "likeliest-action")


def layer_shapes(n_features: int, n_verbs: int, width: int) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs. Its arrays are `<layer>.weight` and `<layer>.bias`."""
    return {
        "encode": (n_features, width),
        "refine": (width, width),
        "row": (width, width),
        "context": (width, width),
        "verbs": (width, n_verbs),
        "wait": (width, 1),
        "value": (width, 1),
    }


def _layer(weights: Weights, name: str, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
    outputs = inputs @ weights[f"{name}.weight"]
    outputs += weights[f"{name}.bias"]
    return outputs


def _relu(values: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.maximum(values, 0, out=values)


def logits(weights: Weights, obs: NDArray[np.float32]) -> NDArray[np.float32]:
    """From observations (games, rows, features) to logits (games, actions)."""
    # One small product a game: BLAS then stays on one thread, and batch size changes no result.
    rows = _relu(_layer(weights, "refine", _relu(_layer(weights, "encode", obs))))
    context = np.full((1, obs.shape[1]), 1 / obs.shape[1], np.float32) @ rows
    mixed = rows @ weights["row.weight"]
    mixed += _layer(weights, "context", context) + weights["row.bias"]
    moves = _layer(weights, "verbs", _relu(mixed)).reshape(len(obs), -1)
    return np.concatenate((_layer(weights, "wait", context)[:, 0], moves), axis=1)


def act(
    scores: NDArray[np.float32],
    masks: NDArray[Any],
    n_verbs: int,
    acting: str,
    rng: np.random.Generator,
) -> NDArray[np.int64]:
    """Choose actions from logits.

    Equal rows split a verb's probability, so the likeliest single action is often a wait that the
    policy rarely means. "likeliest-verb" sums over rows first, and then takes the best row.
    """
    scores = np.where(masks != 0, scores, -np.inf)
    if acting == "likeliest-action":
        return np.asarray(scores.argmax(axis=1), np.int64)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    if acting == "sample":
        running = odds.cumsum(axis=1, dtype=np.float64)
        threshold = rng.random((len(odds), 1)) * running[:, -1:]
        return np.asarray((running > threshold).argmax(axis=1), np.int64)
    games, by_row = np.arange(len(odds)), odds[:, 1:].reshape(len(odds), -1, n_verbs)
    by_verb = by_row.sum(axis=1)
    verb = by_verb.argmax(axis=1)
    row = by_row[games, :, verb].argmax(axis=1)
    return np.asarray((1 + row * n_verbs + verb) * (by_verb[games, verb] > odds[:, 0]), np.int64)
