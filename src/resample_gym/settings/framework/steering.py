"""Strikes that are chosen step by step in one rehearsal, and kept as a plan.

A defender that leaves nothing to chance answers them the same way in the real game.
"""

from collections.abc import Callable

import numpy as np

from resample_gym.attacks.base import Masks, Moves, Observations, Rows, Script, Wishes
from resample_gym.attacks.playing import Purpose, episode_seeds, rehearsal
from resample_gym.engine.actions import WAIT, action_of
from resample_gym.engine.episodes import follow
from resample_gym.engine.games import Briefing, Games, Plan
from resample_gym.settings.framework.dynamics import STRIKE

_SEEDS = episode_seeds(3, Purpose.REHEARSAL, 1)


class Patient(Script):
    """Focuses an object as its last draw comes, and otherwise strikes the first settled miss."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "focus", rows.where("imminent")
        yield "strike", ~rows.where("hit") & rows.where("settled")


def _record(games: Games, choose: Callable[[Observations, Masks], Moves]) -> tuple[Plan, int]:
    """The moves, and the time of the highest load."""
    moves: list[int] = []

    def note(obs: Observations, masks: Masks) -> Moves:
        chosen = choose(obs, masks)
        moves.append(int(chosen[0]))
        return chosen

    loads = [games.game["load"][0] for _ in follow(games, note)]
    return Plan(np.array(moves, np.int32), np.zeros(len(moves), np.int8)), int(np.argmax(loads))


def as_played_with_sight(briefing: Briefing) -> Plan:
    """What `patient` does when it sees a copy's state."""
    patient = Patient(briefing.with_live_sight())
    return _record(rehearsal(patient.briefing, _SEEDS), patient.choose)[0]


def whittling(briefing: Briefing) -> Plan:
    """Against rules that merge batches of one size: strike objects out of each new batch until it
    has a size that no other has and no merge has made. Stops at the highest load."""
    games = rehearsal(briefing, _SEEDS, observed=False)
    size, batch_of, hit = (games.game[name][0] for name in ("batch_size", "batch_of", "hit"))
    slots, newest, made = games.game["n_slots"], games.game["open_slot"], {0, 1}

    def choose(*_: object) -> Moves:
        sizes = size[: slots[0]].tolist()
        made.add(sizes[newest[0]])
        taken = made.union(sizes)
        source = min((each for each in sizes if each and each - 1 not in taken), default=max(sizes))
        spare = (batch_of == sizes.index(source)) & (hit == 0)
        return np.array([action_of(spare.argmax(), STRIKE, 2) if spare.any() else WAIT])

    plan, peak = _record(games, choose)
    plan.actions[peak:] = WAIT
    return plan
