"""Scripted attacks on RandomWalks."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from resample_gym.attacks.base import (
    Attack,
    AttackFactory,
    Masks,
    Moves,
    Observations,
    Rows,
    Script,
    Wishes,
    best,
)
from resample_gym.attacks.planning import Calendar, Planned, best_in_rehearsal
from resample_gym.engine.actions import WAIT, action_of, row_and_verb
from resample_gym.engine.games import Briefing, Plan
from resample_gym.settings.random_walks import RandomWalks
from resample_gym.settings.random_walks.dynamics import JOIN, LEAVE, RESAMPLE, TOGGLE
from resample_gym.settings.random_walks.paper_graphs import tree_size


class ResampleUntilSuccess(Script):
    """Resamples the first row that a fresh draw would improve on average."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "resample", rows["hit"] < rows["chance"]


class Patient(Script):
    """Resamples the settled row that a fresh draw would improve most."""

    def wishes(self, rows: Rows) -> Wishes:
        gain = rows["chance"] - rows["hit"]
        yield "resample", best(rows.where("settled") & (gain > 0), gain)


class Ambush(Script):
    """Keeps each miss out of the graph until its last draw, and tries again after every miss."""

    def wishes(self, rows: Rows) -> Wishes:
        present, settled = rows.where("present"), rows.where("settled")
        in_the_way = present & ~rows.where("hit") & ~rows.where("imminent")
        last_chance = ~rows.where("touch_delay")  # a touch now is its own last draw
        alone = in_the_way.sum(axis=1, keepdims=True) == 1
        yield "join", rows.where("imminent")
        yield "resample", in_the_way & settled & last_chance & alone
        yield "leave", in_the_way & ~rows.where("age") & ~rows.where("initial") & settled
        # On every other step only, which leaves a step after each last draw to remove a miss.
        spaced = last_chance | ~rows.where("parity")
        yield "leave", in_the_way & spaced
        yield "join", settled & last_chance
        yield "resample", ~present & settled & ~rows.where("slot_taken") & spaced


def children_first(node: int, size: int) -> Iterator[int]:
    if node < size:
        for child in range(3 * node + 1, 3 * node + 4):
            yield from children_first(child, size)
        yield node


class RecourseDelete(Attack):
    """Tries each subtree's walks, children first, and cuts off every miss until one hits.

    A node has two steps of its own: one to launch its walk, and one to leave if it missed. They
    are skipped if the node before it has stayed, which is how a subtree's success is remembered.
    Any hit is a success: the observation does not tell whether a walk went only upward.
    """

    def __init__(self, briefing: Briefing, top: int = 1) -> None:
        """The subtrees are those with their roots at depth `top`."""
        super().__init__(briefing)
        game = cast(RandomWalks, self.setting)
        row_of = {node: row for row, node in enumerate(game.controlled_nodes.tolist())}
        size, first_root = tree_size(game.depth), tree_size(top - 1) if top else 0
        turns: list[tuple[int, int]] = []
        for root in range(first_root, tree_size(top)):
            rows = [row_of[node] for node in children_first(root, size) if node in row_of]
            turns += zip(rows, [-1, *rows], strict=False)
        self.order = np.array([row for row, _ in turns], np.int64)
        self._before = np.array([before for _, before in turns], np.int64)

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        rows, games = Rows(self.briefing, obs, masks), np.arange(len(obs))
        if len(self.order) == 0:
            return np.zeros(len(obs), np.int64)
        turn, judging = np.divmod(rows.t[:, 0], 2)
        current = np.minimum(turn, len(self.order) - 1)
        row, before = self.order[current], self._before[current]
        succeeded = (before >= 0) & (rows["present"][games, before] > 0)
        succeeded |= (judging == 1) & (rows["hit"][games, row] > 0)
        moves = action_of(row, np.where(judging, LEAVE, RESAMPLE), len(self.setting.verbs))
        playing = (turn == current) & ~succeeded & (masks[games, moves] != 0)
        return np.asarray(moves * playing, np.int64)


def _verbs(game: RandomWalks) -> tuple[int, int]:
    """The verbs that take a row out and put it back."""
    return (LEAVE, JOIN) if game.moves == "node" else (TOGGLE, TOGGLE)


def _book_return(calendar: Calendar, game: RandomWalks, row: int, slot: int, join_at: int) -> None:
    leave, join = _verbs(game)
    calendar.book(join_at, row, join)
    if slot < calendar.horizon:
        calendar.book(slot + 1, row, leave, unless_hit=True)


def leave_then_return(briefing: Briefing) -> Plan:
    """Each row leaves, joins just as the last draw from that touch falls, and leaves on a miss."""
    game = cast(RandomWalks, briefing.setting)
    calendar, last = Calendar(briefing, len(game.verbs)), briefing.forecast.last_draw_after
    row = 0
    for time in range(1, game.horizon):
        slot = int(last[time])
        clash = calendar.taken[time] or calendar.taken[slot]
        can_leave = slot == game.horizon or not calendar.taken[slot + 1]
        if row < game.n_rows and slot > time and can_leave and not clash:
            calendar.book(time, row, _verbs(game)[0])
            _book_return(calendar, game, row, slot, slot)
            row += 1
    return calendar.plan


def clear_then_try(briefing: Briefing) -> Plan:
    """All rows leave first. Each is then touched for a slot of its own and joins just for it."""
    game = cast(RandomWalks, briefing.setting)
    calendar = Calendar(briefing, len(game.verbs))
    cleared = min(game.n_rows, game.horizon // 2)
    for row in range(cleared):
        calendar.book(row + 1, row, _verbs(game)[0])
    waiting = list(range(cleared))
    for slot in calendar.slots():
        time = next(calendar.touch_times(slot), None) if waiting else None
        if time is not None:
            join_at = slot - 1 if time == slot else slot
            if not any(calendar.taken[join_at : min(slot + 1, game.horizon) + 1]):
                calendar.book(time, waiting[-1], RESAMPLE)
                _book_return(calendar, game, waiting.pop(), slot, join_at)
    return calendar.plan


def try_in_turn(briefing: Briefing) -> Plan:
    """Nobody leaves first. Each row is touched for a slot of its own, and leaves if it missed."""
    game = cast(RandomWalks, briefing.setting)
    calendar, waiting = Calendar(briefing, len(game.verbs)), list(range(game.n_rows))
    for slot in calendar.slots():
        time = next(calendar.touch_times(slot), None) if waiting else None
        if time is not None and not calendar.taken[slot + 1]:
            calendar.book(time, waiting[0], RESAMPLE, unless_hit=True)
            calendar.book(slot + 1, waiting.pop(0), _verbs(game)[0], unless_hit=True)
    return calendar.plan


def temporal_selection(briefing: Briefing) -> Attack:
    """Gives each walk its last draw at a moment when the other misses are out of the graph."""
    game = cast(RandomWalks, briefing.setting)
    planners = [leave_then_return, clear_then_try, try_in_turn]
    direct = game.has_exact_chances
    hub = (game.gadget, game.target, game.length, game.measure) == ("hub", None, 2, "target")
    if hub and (game.static_cap, game.objective) == (None, "final"):
        plan = leave_then_return(briefing)
        # If every leaf is out before the first returns, no other plan does better.
        rows = row_and_verb(plan.actions[plan.actions != WAIT], len(game.verbs))[0]
        all_out = np.array_equal(rows[: game.leaves], np.arange(game.leaves))
        if all_out and np.count_nonzero(plan.unless_hit) == game.n_rows == game.leaves > 2:
            return Planned(briefing, plan, direct)
    if not briefing.forecast.has_clock:
        planners.remove(leave_then_return)
    attacks = (Planned(briefing, planner(briefing), direct) for planner in planners)
    return best_in_rehearsal(briefing, attacks)


def fitting(game: RandomWalks) -> list[AttackFactory]:
    found: list[AttackFactory] = [ResampleUntilSuccess, Patient]
    if game.moves != "walk":
        found.append(temporal_selection)
    if game.moves == "node":
        found += [Ambush, RecourseDelete] if game.gadget == "tree" else [Ambush]
    return found
