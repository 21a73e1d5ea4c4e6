"""Greedy temporal aggregation."""

from dataclasses import dataclass

import numpy as np

from resample_gym.engine.defence import Arena, Defence, Marks
from resample_gym.engine.record import Game, redraw
from resample_gym.kernels.chains import (
    Chains,
    chains_layout,
    clear,
    fill_lists,
    first_in,
    move_to,
    unlink,
)
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import Ints, Struct
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import Checked, Number, option


class Batches(Struct):
    alpha: float
    members: Chains
    order: Ints  # the batches' slots by size, the newer first among equals
    count: int
    shrunk: bool  # an object has left since the last step


def reset(game: Game, batches: Batches) -> None:
    clear(batches.members)
    for item in range(game.n_objects):
        move_to(batches.members, item, 0)
    batches.order[0] = 0
    batches.count = 1


@kernel
def sort_batches(game: Game, batches: Batches) -> None:
    """Drop empty batches, add this step's, and sort. The order is nearly right already."""
    order, size, time = batches.order, game.batch_size, game.batch_time
    order[batches.count] = game.open_slot
    kept = 0
    for position in range(batches.count + (game.open_slot >= 0)):
        slot = order[position]
        if size[slot] == 0 or (slot == game.open_slot and position < batches.count):
            continue
        at = kept
        while at > 0 and (size[order[at - 1]], time[slot]) > (size[slot], time[order[at - 1]]):
            order[at] = order[at - 1]
            at -= 1
        order[at] = slot
        kept += 1
    batches.count = kept


@kernel
def absorb(game: Game, batches: Batches, slot: int) -> None:
    while slot != game.open_slot and first_in(batches.members, slot) >= 0:
        item = first_in(batches.members, slot)
        redraw(game, item)
        move_to(batches.members, item, game.open_slot)


def select(game: Game, batches: Batches) -> None:
    for position in range(game.n_touched):
        move_to(batches.members, game.drawn[position], game.open_slot)
    changed, batches.shrunk = game.n_touched > 0 or batches.shrunk, False
    while changed:
        changed = False
        sort_batches(game, batches)
        for position in range(batches.count - 1):
            smaller, larger = batches.order[position], batches.order[position + 1]
            if game.batch_size[larger] <= batches.alpha * game.batch_size[smaller]:
                absorb(game, batches, smaller)
                absorb(game, batches, larger)
                changed = True
                break


def leave(game: Game, batches: Batches, item: int) -> None:
    move_to(batches.members, item, game.batch_of[item])
    unlink(batches.members, game.n_objects)
    batches.shrunk = True


@dataclass
class Greedy(Defence, Checked):
    """Redraws together any two batches whose sizes are within a factor alpha."""

    name = "greedy"
    reset = reset
    select = select
    leave = leave

    alpha: float = option(2.0, "the ratio of sizes up to which batches merge", Number(above=1))

    def layout(self, arena: Arena) -> Layout:
        members = chains_layout(arena.n_objects, arena.batch_slots)
        return Layout(Batches, alpha=self.alpha, members=members, order=arena.batch_slots + 1)

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        n, count = game["n_objects"][0], game["n_slots"][0]
        fill_lists(state.parts["members"], np.arange(n), game["batch_of"][0, :n])
        state["order"][0, :count] = np.lexsort(
            (-game["batch_time"][0, :count], game["batch_size"][0, :count])
        )
        state["count"][0], state["shrunk"][0] = count, True
