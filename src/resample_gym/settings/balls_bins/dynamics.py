"""The rules of BallsBins, as kernels."""

from resample_gym.engine.actions import action_of
from resample_gym.engine.features import BATCH_HITS, HIT, OWN
from resample_gym.engine.record import Game, below, exceeds_cap, touch
from resample_gym.kernels.chains import Chains, clear, first_in, move_to, next_after
from resample_gym.kernels.structs import Ints, Struct

PRESENT, FULLNESS, EXCESS = range(OWN, OWN + 3)
DELETED = -1


class Bins(Struct):
    contents: Chains
    balls: Ints
    survivors: Ints
    n_survivors: int
    position: Ints  # for each bin, its place in `survivors`, or DELETED


def reset(game: Game, bins: Bins) -> None:
    """Ball i starts in bin i, from which the first draws move it."""
    clear(bins.contents)
    bins.n_survivors = game.n_objects
    for index in range(game.n_objects):
        bins.survivors[index] = bins.position[index] = game.outcome[index] = index
        bins.balls[index] = 1
    game.static_load = 1.0


def move(game: Game, bins: Bins, row: int) -> int:
    left = bins.n_survivors - 1
    if bins.position[row] == DELETED or left == 0 or exceeds_cap(game, game.n_objects / left):
        return 0
    last = bins.survivors[left]
    bins.survivors[bins.position[row]] = last
    bins.position[last] = bins.position[row]
    bins.position[row] = DELETED
    bins.n_survivors = left
    game.static_load = game.n_objects / left
    ball = first_in(bins.contents, row)
    while ball >= 0:
        touch(game, ball)
        ball = next_after(bins.contents, ball)
    return 1


def draw(game: Game, bins: Bins, ball: int) -> int:
    chosen = bins.survivors[below(game, bins.n_survivors)]
    bins.balls[game.outcome[ball]] -= 1
    bins.balls[chosen] += 1
    move_to(bins.contents, ball, chosen)
    game.outcome[ball] = chosen
    return 0


def settle(game: Game) -> None:
    game.load = game.touches


def observe(game: Game, bins: Bins) -> None:
    obs, mask, width = game.obs, game.mask, game.n_features
    balls, position = bins.balls, bins.position
    most, left = 1, bins.n_survivors - 1
    for row in range(len(balls)):
        most = max(most, balls[row])
    may_delete = left > 0 and not exceeds_cap(game, game.n_objects / left)
    for row in range(len(balls)):
        at, present = row * width, position[row] != DELETED
        for column in range(BATCH_HITS + 1):  # they describe an object, and a bin is none
            obs[at + column] = 0.0
        obs[at + HIT] = balls[row] > 0
        obs[at + PRESENT] = present
        obs[at + FULLNESS] = balls[row] / most
        obs[at + EXCESS] = balls[row] / (balls[row] + game.static_load)
        mask[action_of(row, 0, 1)] = present & may_delete
