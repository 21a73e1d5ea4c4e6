"""What the two random rules need beyond a game's rules: objects that leave, and being saved."""

import dataclasses
from typing import Any

import numpy as np

from resample_gym.defenders.epoch import Epoch
from resample_gym.defenders.lease import Lease, Leases
from resample_gym.engine.defence import Defence, Marks
from resample_gym.engine.record import Game
from resample_gym.kernels.chains import fill_lists, move_to, unlink
from resample_gym.kernels.tables import Table


def leave_unnoticed(game: Game) -> None:
    pass


def hand_lease_on(game: Game, leases: Leases, item: int) -> None:
    leases.ends[item] = leases.ends[game.n_objects]
    move_to(leases.wheel, item, leases.ends[item] & (leases.wheel.n_lists - 1))
    unlink(leases.wheel, game.n_objects)


class ScheduledEpoch(Epoch):
    leave = leave_unnoticed

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        """It remembers nothing from one step to the next."""


class ScheduledLease(Lease):
    leave = hand_lease_on

    def marks(self, game: Table, state: Table) -> Marks:
        n = game["n_objects"][0]
        return np.arange(n), state["ends"][0, :n]

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        (items, ends), wheel = marks, state.parts["wheel"]
        state["ends"][0, items] = ends
        fill_lists(wheel, items, ends & (wheel["n_lists"][0] - 1))


_SCHEDULED: dict[type, Any] = {Epoch: ScheduledEpoch, Lease: ScheduledLease}


def scheduled(rule: Any) -> Defence:
    kind = _SCHEDULED.get(type(rule))
    found: Defence = kind(**dataclasses.asdict(rule)) if kind else rule
    return found
