"""Priority rules: score each move linearly in its row's features, and play the best above 0."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks import merging
from resample_gym.attacks.base import Attack, Masks, Moves, Observations
from resample_gym.engine.actions import WAIT, action_of
from resample_gym.engine.features import COMMON_FEATURES, OWN, TIME
from resample_gym.engine.games import Briefing
from resample_gym.kernels.compiling import entry
from resample_gym.kernels.pointers import window
from resample_gym.kernels.structs import Bytes, Floats, Longs

NEVER = -1e30  # the constant of a verb that is left out
MAX_WEIGHT = 1e9
_SLIGHT = 0.2  # of the largest weight of its verb


class Priority(TypedDict):
    constant: float
    weights: dict[str, float]  # by feature


Priorities = dict[str, Priority]  # for each verb that the rule plays
# A line for each verb, which holds the features' weights and then the constant.
Matrix = NDArray[np.float64]


def rule_features(features: Sequence[str], merge_ratio: float | None) -> tuple[str, ...]:
    """Those of the game, and more if the rule foresees merges."""
    return (*features, *(merging.FEATURES if merge_ratio else ()))


def as_matrix(rule: Priorities, features: Sequence[str], verbs: Sequence[str]) -> Matrix:
    lines = (rule.get(verb, Priority(constant=NEVER, weights={})) for verb in verbs)
    return np.array(
        [
            [*(line["weights"].get(name, 0.0) for name in features), line["constant"]]
            for line in lines
        ]
    )


def as_rule(matrix: Matrix, features: Sequence[str], verbs: Sequence[str]) -> Priorities:
    """Only signs and ratios matter, so the largest weight becomes 100. Weights go by size."""
    played = matrix[:, -1] > NEVER / 2
    largest = np.abs(matrix[played, :-1]).max(initial=0)
    rounded = np.round(matrix * (100 / largest if largest else 1), 1).tolist()
    rule: Priorities = {}
    for verb, (*weights, constant), plays in zip(verbs, rounded, played, strict=True):
        terms = sorted(zip(features, weights, strict=True), key=lambda term: -abs(term[1]))
        if plays:
            rule[verb] = {"constant": constant, "weights": {k: v for k, v in terms if v}}
    return rule


def is_rule(stored: Any, features: Sequence[str], verbs: Sequence[str]) -> bool:
    """Whether a value from a file is a rule over these features and verbs."""

    def is_line(line: Any) -> bool:
        if not isinstance(line, dict) or not isinstance(line.get("weights"), dict):
            return False
        numbers: list[Any] = [line.get("constant"), *line["weights"].values()]
        usable = all(type(each) in (int, float) and abs(each) <= MAX_WEIGHT for each in numbers)
        return usable and set(line["weights"]) <= set(features)

    named = isinstance(stored, dict) and set(stored) <= set(verbs)
    return named and all(map(is_line, stored.values()))


def in_words(rule: Priorities) -> str:
    """For each verb, what speaks for it and against it. Slight terms are only counted."""
    lines, named = ["Play the allowed move that scores most, or wait if none is above 0."], set()
    for verb, line in rule.items():
        floor = _SLIGHT * max(map(abs, line["weights"].values()), default=0)
        main = {name: weight for name, weight in line["weights"].items() if abs(weight) >= floor}
        parts = [f'  "{verb}" on a row scores {line["constant"]:g}']
        for word, sign in (("plus", 1), ("minus", -1)):
            terms = [f"{abs(w):g} × {name}" for name, w in main.items() if w * sign > 0]
            parts += [f"    {word} {', '.join(terms)}"] * bool(terms)
        if slight := len(line["weights"]) - len(main):
            parts.append(f"    and {slight} smaller term{'s' * (slight > 1)}")
        lines.append(",\n".join(parts) + ".")
        named |= set(main)
    meanings = COMMON_FEATURES | merging.FEATURES
    legend = [f"  {name}: {meaning}" for name, meaning in meanings.items() if name in named]
    return "\n".join([*lines, *["Features run from 0 to 1."] * bool(named), *legend])


class Prioritized(Attack):
    """Plays a rule's matrix. Given a stack of them, each plays an equal share of the batch."""

    def __init__(
        self, briefing: Briefing, matrices: Matrix, merge_ratio: float | None = None
    ) -> None:
        super().__init__(briefing)
        width = len(rule_features(self.setting.feature_names, merge_ratio)) + 1
        self.matrices = np.ascontiguousarray(matrices, np.float32).reshape(
            -1, len(self.setting.verbs), width
        )
        self.merge_ratio = merge_ratio

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        moves, (count, n_verbs, _) = np.empty(len(obs), np.int64), self.matrices.shape
        obs = merging.foresee(obs, self.setting.n_objects, self.merge_ratio)
        obs = np.ascontiguousarray(obs, np.float32)
        masks = np.ascontiguousarray(masks if masks.dtype == np.int8 else masks != 0, np.int8)
        if len(obs):
            choose: Any = entry(_choose_moves, keep_gil=True)
            choose(self.matrices, count, n_verbs, obs, self.setting.n_rows, masks, moves)
        return moves


def _choose_moves(
    rules: Floats, n_rules: int, n_verbs: int, obs: Floats, n_rows: int, masks: Bytes, moves: Longs
) -> None:
    """Each game's allowed move of the highest score above 0. Ties go to the first verb and row."""
    n_games, n_actions = len(moves), action_of(n_rows, 0, n_verbs)
    width = len(rules) // (n_rules * n_verbs) - 1
    for game in range(n_games):
        rows = window(obs, game * n_rows * width, n_rows * width)
        mask = window(masks, game * n_actions, n_actions)
        top, move = np.float32(0), WAIT
        for verb in range(n_verbs):
            w = window(rules, (game * n_rules // n_games * n_verbs + verb) * (width + 1), width + 1)
            shared = w[width]
            for feature in range(TIME, OWN):  # these are the same in every row
                shared += w[feature] * rows[feature]
            for row in range(n_rows):
                x = window(rows, row * width, width)
                score: Any = (w[0] * x[0] + w[1] * x[1]) + (w[2] * x[2] + w[3] * x[3])
                score += (w[4] * x[4] + w[5] * x[5]) + (w[6] * x[6] + w[7] * x[7])
                score += shared + w[OWN] * x[OWN]
                for feature in range(OWN + 1, width):
                    score += w[feature] * x[feature]
                if score > top and mask[action_of(row, verb, n_verbs)]:
                    top, move = score, action_of(row, verb, n_verbs)
        moves[game] = move
