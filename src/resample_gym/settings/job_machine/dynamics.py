"""The kernels of JobMachine."""

import math

from resample_gym.engine.actions import WAIT, action_of
from resample_gym.engine.features import OWN
from resample_gym.engine.record import CAP_SLACK, Game, touch, uniform
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import copy_into, fill
from resample_gym.kernels.structs import Bytes, Doubles, Floats, Ints, Struct

EVICT, TRIM, CUT = range(3)
CHANCE, ROUTINES, USERS, EVICTS = range(OWN, OWN + 4)  # `trims` and `cuts` follow `evicts`
FORBIDDEN = math.inf


class Shop(Struct):
    by_machine: bool  # rows are machines
    counts_recourse: bool
    whole_weights: bool  # sums of weights are exact, so they can be updated by subtraction
    private_machines: bool  # no machine but the target serves two jobs
    target: int
    initial_static_load: float

    job_start: Ints
    routine_start: Ints
    routine_machines: Ints
    machine_start: Ints
    machine_routines: Ints
    routine_job: Ints
    weight: Doubles
    has_target: Bytes
    first_machine: Ints  # a routine's first machine other than the target, or -1
    # Shelf 2j lists job j's routines that can be trimmed, and shelf 2j + 1 those that can be cut.
    shelves: Ints
    shelf_start: Ints
    initial_total: Doubles
    initial_on_target: Doubles

    alive: Bytes
    deleted: Bytes
    cursor: Ints  # for each shelf, no routine before this place is alive
    count: Ints
    total: Doubles
    on_target: Doubles
    chance: Floats  # this and the next are the job's features
    surviving: Floats

    # What each action would add to the static load, worked out only when a mask needs it.
    effect: Doubles
    stale: Bytes
    all_stale: bool


@kernel
def set_weights(shop: Shop, job: int, count: int, total: float, on_target: float) -> None:
    shop.count[job], shop.total[job], shop.on_target[job] = count, total, on_target
    shop.chance[job] = on_target / total
    shop.surviving[job] = count / (shop.job_start[job + 1] - shop.job_start[job])


def reset(game: Game, shop: Shop) -> None:
    game.static_load = shop.initial_static_load
    fill(shop.alive, 1)
    fill(shop.deleted, 0)
    copy_into(shop.cursor, shop.shelf_start)
    for job in range(game.n_objects):
        count = shop.job_start[job + 1] - shop.job_start[job]
        set_weights(shop, job, count, shop.initial_total[job], shop.initial_on_target[job])
    shop.all_stale = True


def draw(game: Game, shop: Shop, job: int) -> int:
    first, alive, weight = shop.job_start[job], shop.alive, shop.weight
    remaining, chosen = uniform(game) * shop.total[job], 0
    for routine in range(first, shop.job_start[job + 1]):
        if alive[routine]:
            chosen = routine
            remaining -= weight[routine]
            if remaining < 0:
                break
    game.outcome[job] = chosen - first
    shop.stale[job] = 1
    return shop.has_target[chosen]


@kernel
def machine_for(game: Game, shop: Shop, job: int, verb: int) -> int:
    """The machine that a verb on a job would delete, or -1."""
    in_use = shop.job_start[job] + game.outcome[job]
    if verb == EVICT:
        return shop.first_machine[in_use]
    shelf = 2 * job + (verb == CUT)
    end = shop.shelf_start[shelf + 1]
    while shop.cursor[shelf] < end and not shop.alive[shop.shelves[shop.cursor[shelf]]]:
        shop.cursor[shelf] += 1
    for position in range(shop.cursor[shelf], end):
        routine = shop.shelves[position]
        if shop.alive[routine] and routine != in_use:
            return shop.first_machine[routine]
    return -1


@kernel
def weights_without(shop: Shop, job: int, start: int, end: int) -> tuple[int, float, float]:
    """A job's count, total weight and target weight, less `machine_routines[start:end]`."""
    count, total, on_target = shop.count[job] + 0, shop.total[job], shop.on_target[job]
    for position in range(start, end):
        routine = shop.machine_routines[position]
        count -= shop.alive[routine]
        total -= shop.alive[routine] * shop.weight[routine]
        on_target -= shop.alive[routine] * shop.weight[routine] * shop.has_target[routine]
    if not shop.whole_weights:  # subtracting a large weight would round the small ones away
        total = on_target = 0.0
        for routine in range(shop.job_start[job], shop.job_start[job + 1]):
            if start < end and shop.machine_routines[start] == routine:
                start += 1
            elif shop.alive[routine]:
                total += shop.weight[routine]
                on_target += shop.weight[routine] * shop.has_target[routine]
    return count, total, on_target


@kernel
def delete(game: Game, shop: Shop, machine: int, commit: bool) -> float:
    """What deleting a machine adds to the static load, or FORBIDDEN. `commit` also does it."""
    if machine < 0 or machine == shop.target or shop.deleted[machine]:
        return FORBIDDEN
    routines, change = shop.machine_routines, 0.0
    start, last = shop.machine_start[machine] + 0, shop.machine_start[machine + 1]
    while start < last:
        job, end = shop.routine_job[routines[start]], start + 1
        while end < last and shop.routine_job[routines[end]] == job:
            end += 1
        count, total, on_target = weights_without(shop, job, start, end)
        if count == 0:
            return FORBIDDEN
        change += on_target / total - shop.on_target[job] / shop.total[job]
        if commit:
            set_weights(shop, job, count, total, on_target)
            shop.stale[job] = 1
            for position in range(start, end):
                shop.alive[routines[position]] = 0
                if routines[position] == shop.job_start[job] + game.outcome[job]:
                    touch(game, job)
        start = end
    return change


@kernel
def allowed(effect: float, static_load: float, limit: float) -> bool:
    return (effect != FORBIDDEN) & (static_load + effect <= limit)


def move(game: Game, shop: Shop, row: int, verb: int) -> int:
    machine = row if shop.by_machine else machine_for(game, shop, row, verb)
    effect = delete(game, shop, machine, False)
    if not allowed(effect, game.static_load, game.static_cap + CAP_SLACK):
        return 0
    game.static_load = max(game.static_load + delete(game, shop, machine, True), 0.0)
    shop.deleted[machine] = 1
    shop.all_stale |= shop.by_machine or not shop.private_machines
    return 1


def settle(game: Game, shop: Shop) -> None:
    if shop.counts_recourse:
        game.load = game.touches


@kernel
def describe_machines(game: Game, shop: Shop) -> None:
    obs, width = game.obs, game.n_features
    for machine in range(len(shop.deleted)):
        for column in range(USERS, width):
            obs[machine * width + column] = 0
        if shop.all_stale:
            shop.effect[action_of(machine, 0, 1)] = delete(game, shop, machine, False)
    for job in range(game.n_objects):
        routine = shop.job_start[job] + game.outcome[job]
        for position in range(shop.routine_start[routine], shop.routine_start[routine + 1]):
            at = shop.routine_machines[position] * width + USERS
            obs[at] = min(obs[at] + 1 / game.n_objects, 1.0)
        for verb in range(3):
            machine = machine_for(game, shop, job, verb)
            if machine >= 0 and game.row_object[machine] == job:
                obs[machine * width + EVICTS + verb] = 1


def observe(game: Game, shop: Shop) -> None:
    obs, width, mask, effect = game.obs, game.n_features, game.mask, shop.effect
    if shop.by_machine:
        describe_machines(game, shop)
    else:
        for job in range(game.n_objects):
            if shop.stale[job] or shop.all_stale:
                shop.stale[job] = 0
                for verb in range(3):
                    machine = machine_for(game, shop, job, verb)
                    effect[action_of(job, verb, game.n_verbs)] = delete(game, shop, machine, False)
    shop.all_stale = False
    static_load, limit = game.static_load, game.static_cap + CAP_SLACK
    for action in range(WAIT + 1, len(effect)):
        mask[action] = allowed(effect[action], static_load, limit)
    row_object, chance, surviving = game.row_object, shop.chance, shop.surviving
    for row in range(len(row_object)):
        obs[row * width + CHANCE] = chance[row_object[row]]
        obs[row * width + ROUTINES] = surviving[row_object[row]]
