"""The cuckoo rule on groups, as Haeupler and Paramonov restate it."""

from dataclasses import dataclass

from resample_gym.engine.defence import Arena, Defence
from resample_gym.engine.record import Game, below, redraw
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Ints, Longs, Struct
from resample_gym.kernels.tables import Layout
from resample_gym.options import Checked, Whole, option

SPARE_SEATS = 4


class Seating(Struct):
    """Each group's members side by side, so that picking one at random takes constant time."""

    k: int
    seats: Ints
    start: Longs
    size: Ints
    seat_of: Ints
    group_of: Ints
    evicted: Ints


@kernel
def sit(seating: Seating, member: int, group: int) -> None:
    seat = seating.start[group] + seating.size[group]
    seating.seats[seat] = member
    seating.seat_of[member] = seat
    seating.group_of[member] = group
    seating.size[group] += 1


@kernel
def stand(seating: Seating, member: int) -> None:
    group = seating.group_of[member]
    seating.size[group] -= 1
    last = seating.seats[seating.start[group] + seating.size[group]]
    seating.seats[seating.seat_of[member]] = last
    seating.seat_of[last] = seating.seat_of[member]


@kernel
def seat_everyone(game: Game, seating: Seating) -> None:
    """Lay the groups out afresh, each with room to double."""
    size = seating.size
    fill(size, 0)
    for member in range(game.n_objects):
        size[game.outcome[member]] += 1
    for group in range(len(size)):
        seating.start[group + 1] = seating.start[group] + 2 * size[group] + SPARE_SEATS
        size[group] = 0
    for member in range(game.n_objects):
        sit(seating, member, game.outcome[member])


@kernel
def sit_or_make_room(game: Game, seating: Seating, member: int) -> bool:
    """Seat a member in its new group. False if everyone had to be seated afresh."""
    group = game.outcome[member]
    if seating.start[group] + seating.size[group] == seating.start[group + 1]:
        seat_everyone(game, seating)
        return False
    sit(seating, member, group)
    return True


def select(game: Game, seating: Seating) -> None:
    if game.n_touched == 0:
        return
    newcomer = game.drawn[0]
    group = game.outcome[newcomer]
    stand(seating, newcomer)
    count = min(seating.k, seating.size[group])
    for position in range(count):
        member = seating.seats[seating.start[group] + below(game, seating.size[group])]
        stand(seating, member)
        seating.evicted[position] = member
    for position in range(count):
        redraw(game, seating.evicted[position])
    for position in range(game.n_drawn):
        if not sit_or_make_room(game, seating, game.drawn[position]):
            break


@dataclass
class Cuckoo(Defence, Checked):
    """After a rejoin, redraws k other members of the joined group."""

    name = "cuckoo"
    needs_groups = True
    reset = staticmethod(seat_everyone)
    select = select

    k: int = option(4, "the members evicted", Whole(most=2**31))

    def layout(self, arena: Arena) -> Layout:
        n, groups = arena.n_objects, arena.groups or 0
        return Layout(
            Seating,
            k=self.k,
            seats=2 * n + SPARE_SEATS * groups,
            start=groups + 1,
            size=groups,
            seat_of=n,
            group_of=n,
            evicted=min(self.k, n),
        )
