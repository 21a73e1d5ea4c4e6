"""Scripted attacks on Framework."""

from collections.abc import Iterator

import numpy as np

from resample_gym.attacks.base import Attack, AttackFactory, Flags, Rows, Script
from resample_gym.attacks.planning import Calendar, best_in_rehearsal
from resample_gym.engine import Briefing
from resample_gym.settings.base import Setting


class ResampleUntilSuccess(Script):
    """Strikes the first miss."""

    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        yield "strike", ~rows.where("hit")


class Patient(Script):
    """Focuses an object as its last draw comes, and otherwise strikes the first settled miss."""

    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        yield "focus", rows.where("imminent")
        yield "strike", ~rows.where("hit") & rows.where("settled")


class SlotBySlot(Script):
    """Gives each possible time of a last draw, latest first, one object to focus then."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        calendar, booked = Calendar(briefing, 2), 0
        self.strikes = np.zeros(self.setting.horizon + 2, bool)
        for slot in calendar.slots():
            time = next(calendar.touch_times(slot), None)
            if booked == self.setting.n_objects:
                break
            if time is not None and not calendar.taken[slot]:
                calendar.taken[time] = calendar.taken[slot] = 1
                self.strikes[time] = True
                booked += 1

    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        spare = self.strikes[rows.t + 1] & ~rows.where("hit")
        yield "strike", spare & rows.where("initial")
        yield "strike", spare & rows.where("settled")
        untouched_last_draw = self.briefing.forecast.untouched_last_draw
        yield "strike", spare & (rows.t + rows.steps("due") == untouched_last_draw)
        yield "focus", rows.where("imminent")


def temporal_selection(briefing: Briefing) -> Attack:
    """Strikes a fresh object for each possible last draw time, and focuses it when that comes."""
    script = SlotBySlot(briefing)
    if briefing.rule.is_timer and briefing.initial_static_load <= 1 + 1e-9:
        return script  # one sure hit is already as much as waiting gives
    return best_in_rehearsal(briefing, [script], count=briefing.setting.n_rows // 8 + 1)


def scripts(setting: Setting) -> dict[str, AttackFactory]:
    return {
        "resample-until-success": ResampleUntilSuccess,
        "patient": Patient,
        "temporal-selection": temporal_selection,
    }
