"""Scripted attacks on ParticipantGroup."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import AttackFactory, Flags, Rows, Script, Wishes, best
from resample_gym.engine.actions import WAIT, action_of
from resample_gym.engine.games import Briefing
from resample_gym.engine.record import Game
from resample_gym.engine.step import Compiled
from resample_gym.kernels.structs import Bytes, Struct
from resample_gym.kernels.tables import Layout
from resample_gym.settings.participant_group import ParticipantGroup
from resample_gym.settings.participant_group.dynamics import Groups, update_shares

# Which rows a script rejoins.
OUTSIDE_TARGET, OUTSIDE_LEADER, LOWEST_SHARE = range(3)


class Choice(Struct):
    rows: int
    only_settled: bool
    waits: Bytes  # by the time of the round; may be empty


def choose(game: Game, choice: Choice, groups: Groups) -> int:
    """The scripts as one kernel, for episodes of many thousand steps. Tests hold both together."""
    t = game.t
    if len(choice.waits) and choice.waits[t - game.round_start + 1]:
        return WAIT
    if choice.rows != OUTSIDE_TARGET and not groups.worst_share:
        update_shares(game, groups)
    shares, outcome, hit, last_draw = groups.shares, game.outcome, game.hit, game.last_draw
    chosen, lowest = WAIT, float(np.float32(game.load if choice.rows == OUTSIDE_LEADER else 2.0))
    for row in range(groups.malicious):
        if choice.only_settled and last_draw[row] > t:
            continue
        if choice.rows == OUTSIDE_TARGET:
            if not hit[row]:
                return int(action_of(row, 0, 1))
        elif shares[outcome[row]] < lowest:
            chosen, lowest = action_of(row, 0, 1), shares[outcome[row]]
    return chosen


def compiled(rows: int, only_settled: bool = False, waits: NDArray[Any] | int = 0) -> Compiled:
    return Compiled(choose, Layout(Choice, rows=rows, only_settled=only_settled, waits=waits))


class ResampleUntilSuccess(Script):
    """Rejoins the first participant outside group 0."""

    compiled = compiled(OUTSIDE_TARGET)

    def wishes(self, rows: Rows) -> Wishes:
        yield "rejoin", ~rows.where("hit")


class Patient(Script):
    """Rejoins the first participant outside group 0 that has no redraw still due."""

    compiled = compiled(OUTSIDE_TARGET, only_settled=True)

    def wishes(self, rows: Rows) -> Wishes:
        yield "rejoin", ~rows.where("hit") & rows.where("settled")


def _worth_waiting(briefing: Briefing) -> Flags:
    """For each time, whether a later rejoin would have a much earlier last draw."""
    last = briefing.forecast.last_draw_after
    soonest_from = np.minimum.accumulate(last[::-1])[::-1]
    # Rows rejoin one at a time, so a gain of fewer steps than rows is lost in the queue.
    return np.append(soonest_from + briefing.setting.n_rows < last, False)


class Farsighted(Patient):
    """As `patient`, but it holds back while a later rejoin would have a much earlier last draw."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.worth_waiting = _worth_waiting(briefing)
        self.compiled = compiled(OUTSIDE_TARGET, only_settled=True, waits=self.worth_waiting)

    def wishes(self, rows: Rows) -> Wishes:
        for verb, wanted in super().wishes(rows):
            yield verb, wanted & ~self.worth_waiting[rows.t + 1]


class LeastFaulty(Script):
    """Rejoins a participant from the group where the malicious share is lowest."""

    compiled = compiled(LOWEST_SHARE)

    def wishes(self, rows: Rows) -> Wishes:
        yield "rejoin", best(rows.allowed("rejoin"), -rows["group_share"])


class Gather(Script):
    """Leaves alone the group that is nearest to falling, and rejoins from the weakest other."""

    compiled = compiled(OUTSIDE_LEADER)

    def movable(self, rows: Rows) -> Flags:
        return rows["group_share"] < rows["load"]

    def wishes(self, rows: Rows) -> Wishes:
        yield "rejoin", best(self.movable(rows), -rows["group_share"])


class PatientGather(Gather):
    """As `gather`, but only among the participants that have no redraw still due."""

    compiled = compiled(OUTSIDE_LEADER, only_settled=True)

    def movable(self, rows: Rows) -> Flags:
        return super().movable(rows) & rows.where("settled")


class FarsightedGather(PatientGather):
    """As `patient-gather`, and it holds back as `farsighted` does."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.worth_waiting = _worth_waiting(briefing)
        self.compiled = compiled(OUTSIDE_LEADER, only_settled=True, waits=self.worth_waiting)

    def movable(self, rows: Rows) -> Flags:
        return np.asarray(super().movable(rows) & ~self.worth_waiting[rows.t + 1])


def fitting(game: ParticipantGroup) -> list[AttackFactory]:
    gathering = [Gather, PatientGather, FarsightedGather] if game.measure == "worst-share" else []
    return [ResampleUntilSuccess, Patient, Farsighted, LeastFaulty, *gathering]
