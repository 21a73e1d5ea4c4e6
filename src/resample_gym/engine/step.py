"""The step of every game, written once, and the loop that plays on with it."""

from collections.abc import Callable
from typing import NamedTuple

from resample_gym.engine.actions import WAIT, row_and_verb
from resample_gym.engine.features import write_common_features
from resample_gym.engine.record import Game, coming_deadline, draw, key_episode, key_step
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.pointers import call_hook, nth
from resample_gym.kernels.structs import Bytes, Doubles, Floats, Ints, Longs
from resample_gym.kernels.tables import Layout

# The figures of an env's info, with their types.
INFO: dict[str, type] = {
    **dict.fromkeys(("load", "static_load", "peak_static_load"), float),
    **dict.fromkeys(("touches", "resamples", "batches"), int),
    "refused": bool,
}
# The rows of a batch's figures. Each has one column a game.
FIGURES = ("reward", "over", *INFO)

NEVER = -1  # the time at which a game has reached a limit, until it does
PAUSED = -3  # the result of a loop that must be called again; alarms are positive
_WORK_BETWEEN_PAUSES = 2**18  # steps and draws; Python sees Ctrl-C only in a pause


@kernel
def measure(game: Game) -> None:
    game.load = game.hits
    if game.setting_settle:
        call_hook(game.setting_settle, game, game.setting, 0, 0)
    game.peak_static_load = max(game.peak_static_load, game.static_load)


@kernel
def begin_episode(game: Game) -> None:
    game.t = game.hits = game.touches = game.resamples = game.burst = game.n_touched = 0
    game.over = game.refused = False
    game.round_start = game.n_moved = 0
    game.peak_static_load = game.paid = game.reward = 0.0
    key_episode(game)
    key_step(game)
    game.n_free = game.open_slot = game.batch_hits[0] = game.batch_time[0] = 0
    game.n_slots = 1
    game.n_drawn = game.batch_size[0] = game.n_objects
    hit, sampled_at, batch_of = game.hit, game.sampled_at, game.batch_of
    last_draw, drawn = game.last_draw, game.drawn
    for item in range(game.n_objects):
        hit[item] = sampled_at[item] = batch_of[item] = 0
        last_draw[item] = game.untouched_last_draw
        drawn[item] = item
    call_hook(game.setting_reset, game, game.setting, 0, 0)
    for item in range(game.n_objects):
        draw(game, item)
    if game.defender_reset:
        call_hook(game.defender_reset, game, game.defender, 0, 0)
    measure(game)
    game.score = game.load


@kernel
def begin_round(game: Game) -> None:
    """Redraws that earlier rounds left pending are not foretold."""
    game.round_start = game.t
    last_draw = game.last_draw
    for item in range(game.n_objects):
        last_draw[item] = game.t + game.untouched_last_draw


@kernel
def advance(game: Game, action: int) -> None:
    """One step: the move, nature, the touched objects' draws, the defender's picks, the load."""
    game.t += 1
    if game.deadline and game.t > coming_deadline(game):
        begin_round(game)
    game.n_drawn = 0
    game.open_slot = -1
    key_step(game)
    game.refused = False
    if action != WAIT:
        row, verb = row_and_verb(action, game.n_verbs)
        game.refused = not call_hook(game.setting_move, game, game.setting, row, verb)
    game.n_moved = game.n_drawn
    if game.setting_nature:
        call_hook(game.setting_nature, game, game.setting, 0, 0)
    game.n_touched = game.n_drawn
    game.touches += game.n_touched
    for position in range(game.n_touched):
        item = game.drawn[position]
        draw(game, item)
        if len(game.last_draw_after):
            earlier = game.last_draw[item] if game.touches_add else 0
            start = game.round_start
            game.last_draw[item] = max(earlier, start + game.last_draw_after[game.t - start])
    if game.defender_select:
        before = game.resamples
        call_hook(game.defender_select, game, game.defender, 0, 0)
        game.burst = max(game.burst, game.resamples - before)
    measure(game)
    game.score = max(game.score, game.load) if game.peak_objective else game.load
    game.reward = game.score - game.paid
    game.paid = game.score
    game.over = game.t == game.horizon


@kernel
def report(game: Game, count: int, figures: Doubles) -> None:
    index = game.index
    figures[index] = game.reward
    figures[count + index] = game.over
    figures[2 * count + index] = game.load
    figures[3 * count + index] = game.static_load
    figures[4 * count + index] = game.peak_static_load
    figures[5 * count + index] = game.touches
    figures[6 * count + index] = game.resamples
    figures[7 * count + index] = game.n_slots - game.n_free
    figures[8 * count + index] = game.refused


@kernel
def observe(game: Game, obs: Floats, mask: Bytes) -> None:
    game.obs, game.mask = obs, mask
    for action in range(len(mask)):
        mask[action] = 1
    write_common_features(game)
    call_hook(game.setting_observe, game, game.setting, 0, 0)


class Compiled(NamedTuple):
    """An attack as a kernel, `choose(game, own, setting) -> action`.

    `own` is the struct of the layout, which all games share, and `setting` is the setting's. It
    reads only what the observation would show.
    """

    choose: Callable[..., int]
    layout: Layout


def play_on(
    first: Game,
    actions: Ints,
    unless_hit: Bytes,
    choose: int,
    own: int,
    limit: float,
    least: int,
    times: Longs,
) -> int:
    """Play a plan or else the hook `choose`, observing nothing. Stops at an alarm, or for a pause.

    A game ends early once it has reached the limit, at its entry of `times`, and time `least`.
    """
    work = 0
    for index in range(len(times)):
        game, reached = nth(first, index), times[index] != NEVER
        while game.t < (min(least, game.horizon) if reached else game.horizon):
            if choose:
                action = call_hook(choose, game, own, game.setting, 0)
            else:
                action = actions[game.t]
                row, _ = row_and_verb(action, game.n_verbs)
                if unless_hit[game.t] and game.hit[game.row_object[row]]:
                    action = WAIT
            advance(game, action)
            if game.load >= limit and not reached:
                times[index], reached = game.t, True
            if game.alarm:
                return game.alarm
            may_visit_all = choose != 0 or action != WAIT
            work += 1 + game.n_drawn + may_visit_all * game.n_objects
            if work > _WORK_BETWEEN_PAUSES:
                return PAUSED
    return 0
