"""The observation features that every setting has. A setting's own follow them in each row."""

from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.game import Game
from resample_gym.kernels.pointers import copy_eight

COMMON_FEATURES = {
    "hit": "the row adds to the load",
    "settled": "no redraw of the row is still due by the horizon",
    "imminent": "the row's last scheduled draw falls in the coming step",
    "due": "the time to the row's last scheduled draw",
    "age": "the time since the row was drawn",
    "initial": "the row's outcome comes from time 0",
    "batch_size": "the size of the row's batch, over the number of objects",
    "batch_hits": "the share of all hits that is in the row's batch",
    "time": "t over the horizon",
    "time_left": "the time to the horizon",
    "load": "the load, over the number of rows unless the setting says otherwise",
    "static_load": "the static load over the cap; with no cap, over twice its initial value",
    "parity": "t mod 2",
    "slot_taken": "some row's last draw falls where a touch in the coming step would put one",
    "touch_delay": "the time from a touch in the coming step to its last draw",
}
HIT, SETTLED, IMMINENT, DUE, AGE, INITIAL, BATCH_SIZE, BATCH_HITS = range(8)
TIME, TIME_LEFT, LOAD, STATIC_LOAD, PARITY, SLOT_TAKEN, TOUCH_DELAY = range(8, 15)
OWN = len(COMMON_FEATURES)  # the column of a setting's first own feature; it has at least one


@kernel
def write_common_features(game: Game) -> None:
    obs, width, t, log_time = game.obs, game.n_features, game.t, game.log_time
    row_object, hit, sampled_at = game.row_object, game.hit, game.sampled_at
    last_draw, batch_of = game.last_draw, game.batch_of
    batch_size, batch_hits = game.batch_size, game.batch_hits
    per_object, per_hit = 1.0 / game.n_objects, 1.0 / max(game.hits, 1)
    slot = game.last_draw_after[t + 1]
    taken = False
    for row in range(len(row_object)):
        item, at = row_object[row], row * width
        last, drawn_at, batch = last_draw[item], sampled_at[item], batch_of[item]
        due = max(last - t, 0)
        taken |= last == slot
        obs[at + HIT] = hit[item] > 0
        obs[at + SETTLED] = due == 0
        obs[at + IMMINENT] = due == 1
        obs[at + DUE] = log_time[due]
        obs[at + AGE] = log_time[t - drawn_at]
        obs[at + INITIAL] = drawn_at == 0
        obs[at + BATCH_SIZE] = batch_size[batch] * per_object
        obs[at + BATCH_HITS] = batch_hits[batch] * per_hit

    shared = game.shared_features
    shared[0] = t / game.horizon
    shared[TIME_LEFT - TIME] = log_time[game.horizon - t]
    shared[LOAD - TIME] = min(game.load / game.load_scale, 1.0)
    shared[STATIC_LOAD - TIME] = min(game.static_load / game.static_scale, 1.0)
    shared[PARITY - TIME] = t & 1
    shared[SLOT_TAKEN - TIME] = taken
    shared[TOUCH_DELAY - TIME] = log_time[slot - t - 1]
    for row in range(len(row_object)):
        copy_eight(obs, row * width + TIME, shared)
