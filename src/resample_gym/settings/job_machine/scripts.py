"""Scripted attacks on JobMachine."""

import math
from typing import cast

import numpy as np

from resample_gym.attacks.base import (
    Attack,
    AttackFactory,
    Flags,
    Masks,
    Moves,
    Observations,
    Rows,
    Script,
    Wishes,
    best,
)
from resample_gym.attacks.goals import Bias
from resample_gym.attacks.planning import Calendar, Planned, best_in_rehearsal
from resample_gym.defenders.landmark import Landmark
from resample_gym.defenders.none import NoDefence
from resample_gym.defenders.proactive import Proactive
from resample_gym.engine.actions import action_of, by_row_and_verb, row_and_verb
from resample_gym.engine.defence import Arena
from resample_gym.engine.games import Briefing, Plan
from resample_gym.errors import InputError
from resample_gym.settings.job_machine import JobMachine
from resample_gym.settings.job_machine.dynamics import CUT, EVICT, TRIM

_JOB_VERBS = ("evict", "trim", "cut")
_COMPARED = (Proactive(), Landmark(), NoDefence())  # like the last, greedy has no clock


def on_jobs(rows: Rows, verb: str, wanted: Flags) -> tuple[str, Flags]:
    """A job verb as an open wish. Where rows are machines, it goes to the one it would delete."""
    if "delete" in rows.setting.verbs:
        verb, wanted = "delete", wanted & rows.where(f"{verb}s")
    return verb, wanted & rows.allowed(verb)


class ResampleUntilSuccess(Script):
    """Evicts the first job that is off the target and can still reach it."""

    def wishes(self, rows: Rows) -> Wishes:
        yield on_jobs(rows, "evict", ~rows.where("hit") & rows.where("chance"))


class Patient(Script):
    """Evicts settled misses, trims the jobs that await a draw, and cuts misses near the end."""

    def wishes(self, rows: Rows) -> Wishes:
        horizon = self.setting.horizon
        settled = rows.where("settled")
        hopeful = settled & ~rows.where("hit") & rows.where("chance")
        evict = on_jobs(rows, "evict", hopeful)
        stuck = ~evict[1].any(axis=1, keepdims=True)
        crowded = rows["static_load"] > 0.9 + 1e-6
        yield on_jobs(
            rows, "cut", hopeful & (horizon - rows.t <= (horizon + 1) // 8) & (crowded | stuck)
        )
        yield evict
        # With every job trimmed this far, the static load is at four fifths of the cap.
        keep = self.briefing.initial_static_load / (0.8 * self.briefing.static_scale)
        yield on_jobs(rows, "trim", ~settled & (rows["routines"] > keep + 1e-6))


class Fullest(Script):
    """Deletes the machine that most jobs use; with job rows, evicts the job with most routines."""

    def wishes(self, rows: Rows) -> Wishes:
        verb, merit = (
            ("delete", "users") if "delete" in self.setting.verbs else ("evict", "routines")
        )
        yield verb, best(rows.allowed(verb) & rows.where(merit), rows[merit])


class PlannedOnMachines(Attack):
    """Plays a plan of job verbs where the rows are machines."""

    def __init__(self, briefing: Briefing, plan: Plan) -> None:
        super().__init__(briefing)
        self.actions, self.row_jobs = plan.actions, self.setting.row_objects()

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        rows = Rows(self.briefing, obs, masks)
        planned = self.actions[np.minimum(rows.t, len(self.actions) - 1)]
        job, verb = row_and_verb(planned, len(_JOB_VERBS))
        wanted = np.zeros(masks.shape, bool)
        deletes = by_row_and_verb(wanted, 1)[..., 0]
        for index, name in enumerate(_JOB_VERBS):
            deletes |= on_jobs(rows, name, (self.row_jobs == job) & (verb == index))[1]
        return np.asarray(wanted.argmax(axis=1), np.int64)


def _timeline_shape(n: int) -> tuple[int, int, int]:
    team = math.isqrt(n)
    if team * team != n or n < 4:
        raise InputError(f"The paper's timeline needs a square number of jobs from 4 up, got {n}.")
    period = team * (n - team) + 2 * team
    return team, period, 1 << (team * period - 1).bit_length()


def timeline_horizon(n: int) -> int:
    """The length of the paper's timeline for n jobs of n routines."""
    team, period, delay = _timeline_shape(n)
    return delay + team * period


def paper_timeline(n: int) -> Plan:
    """Teams of √n jobs take turns at being trimmed to √n routines just before their last draw."""
    team, period, delay = _timeline_shape(n)
    plan = Plan.waiting(timeline_horizon(n))
    for job in range(n):
        turn, seat = divmod(job, team)
        start = turn * period  # as an index of the plan, which is one less than the time
        first_trim = start + delay - (team - seat) * (n - team)
        plan.actions[start + seat] = action_of(job, EVICT, len(_JOB_VERBS))
        plan.actions[first_trim : first_trim + n - team - 1] = action_of(job, TRIM, len(_JOB_VERBS))
        plan.actions[start + delay + team + seat] = action_of(job, CUT, len(_JOB_VERBS))
    return plan


def _is_paper_game(briefing: Briefing) -> bool:
    """Whether these are the paper's sizes, and the clock is one of those that it compares."""
    game = cast(JobMachine, briefing.setting)
    n = game.jobs
    square = game.instance is None and game.routines == n >= 16 and math.isqrt(n) ** 2 == n
    plain = (game.static_cap, game.objective, game.measure) == (None, "final", "target")
    if not (square and plain and game.horizon == timeline_horizon(n)):
        return False
    arena, last = Arena(n, game.horizon), briefing.forecast.last_draw_after
    clocks = (rule.forecast(arena, lambda: np.zeros((1, n))) for rule in _COMPARED)
    # The forecast of a long game may be interpolated, and so a little off.
    return any(np.mean(clock.last_draw_after == last) > 0.9 for clock in clocks)


def fitted_timeline(briefing: Briefing, keep: int, one_at_a_time: bool) -> Plan:
    """Evict each job for a slot of its own, trim it to `keep` routines before, and cut it after.

    With `one_at_a_time`, a job's trims begin only after the previous job's cut.
    """
    calendar = Calendar(briefing, len(_JOB_VERBS))
    routines = np.diff(cast(JobMachine, briefing.setting).shop.job_start)
    waiting, slots = list(range(len(routines))), calendar.slots()
    while waiting and slots:
        used, limit = [], calendar.horizon
        for slot in slots:
            evict_at = next(calendar.touch_times(slot), None) if slot <= limit and waiting else None
            if evict_at is None:
                continue
            job, earliest = waiting.pop(), slot + 1
            calendar.book(evict_at, job, EVICT)
            if calendar.free_after(slot) > 0:
                calendar.book(calendar.free_after(slot), job, CUT)
            for _ in range(routines[job] - 1 - keep):
                if calendar.free_before(earliest) > 0:
                    earliest = calendar.free_before(earliest)
                    calendar.book(earliest, job, TRIM)
            used.append(slot)
            limit = min(earliest, slot) - 2 if one_at_a_time else slot
        slots = used
    return calendar.plan


def temporal_selection(briefing: Briefing) -> Attack:
    """Raises each job's chance just for its last draw, and takes it away again after a miss."""
    game = cast(JobMachine, briefing.setting)
    follow = PlannedOnMachines if game.moves == "machine" else Planned
    if _is_paper_game(briefing):
        return follow(briefing, paper_timeline(game.jobs))

    most = int(np.diff(game.shop.job_start).max())
    keeps = dict.fromkeys(max(round(most**power), 1) for power in (0.5, 0.25, 0.4, 0.65, 0.8, 1))
    shapes = [(keep, spaced) for keep in keeps for spaced in (True, False)]
    plans = (follow(briefing, fitted_timeline(briefing, *shape)) for shape in shapes)
    # Without a cap, load that only comes from a higher static load does not count.
    return best_in_rehearsal(briefing, plans, Bias(floor=briefing.static_scale))


def fitting(game: JobMachine) -> list[AttackFactory]:
    return [ResampleUntilSuccess, Patient, temporal_selection, Fullest]
