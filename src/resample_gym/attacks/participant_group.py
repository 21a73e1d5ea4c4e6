"""Scripted attacks on ParticipantGroup."""

from collections.abc import Iterator

from resample_gym.attacks.base import AttackFactory, Flags, Rows, Script, best
from resample_gym.settings.base import Setting


class ResampleUntilSuccess(Script):
    """Rejoins the first participant outside group 0."""

    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        yield "rejoin", ~rows.where("hit")


class Patient(Script):
    """Rejoins the first participant outside group 0 that has no redraw still due."""

    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        yield "rejoin", ~rows.where("hit") & rows.where("settled")


class LeastFaulty(Script):
    """Rejoins a participant from the group where the malicious share is lowest."""

    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        yield "rejoin", best(rows.allowed("rejoin"), -rows["group_share"])


def scripts(setting: Setting) -> dict[str, AttackFactory]:
    return {
        "resample-until-success": ResampleUntilSuccess,
        "patient": Patient,
        "least-faulty": LeastFaulty,
    }
