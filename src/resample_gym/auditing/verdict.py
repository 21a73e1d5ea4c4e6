"""From the games' results to the verdict, with the commands that replay them."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resample_gym.auditing.attacking import TRAINED, breaks
from resample_gym.auditing.growth import trend
from resample_gym.auditing.suite import SEED, UNDEFENDED, Cell, Climb, Row
from resample_gym.options import as_assignment, plain
from resample_gym.runner.contenders import Contender

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Played:
    """A game, the audited defender's result in it, and the built-in defenders' by name."""

    cell: Cell
    result: Row
    rivals: Mapping[str, Row]
    climb: Climb | None = None

    @property
    def broken(self) -> bool:
        return breaks(self.result, self.cell.threshold)

    @property
    def deciding(self) -> bool:
        return breaks(self.rivals[UNDEFENDED], self.cell.threshold)


def worst_of(played: Iterable[Played]) -> Played:
    """The game that is furthest above its threshold, or else nearest to it.

    Games that can break no defender come last.
    """

    def severity(game: Played) -> tuple[bool, float]:
        return game.broken or game.deciding, game.result["bias"]["low"] / game.cell.threshold

    return max(played, key=severity)


def adversary_folder(name: str) -> str:
    return f"adversaries/{name}"


def _options(cell: Cell, result: Row) -> Row:
    return {**cell.options, **({"sight": "live"} if result["sight"] == "live" else {})}


@dataclass(frozen=True)
class Replays:
    """Results for the document, each with the command that gives its very figures."""

    folder: Path
    attacks: Mapping[str, Any]  # the user's, by label

    def _attack(self, cell: Cell, result: Row) -> Any:
        """As `evaluate` takes it."""
        name = result["attack"]
        trained = str(self.folder / adversary_folder(cell.trained_as))
        given = self.attacks.get(name, trained if name == TRAINED else name)
        return given if callable(given) else str(given)

    def command(self, verb: str, cell: Cell, spec: str | None, result: Row) -> str | None:
        """None where the defender, the game or the attack is an object, which has no name."""
        attack = self._attack(cell, result)
        options = [as_assignment(*option) for option in _options(cell, result).items()]
        if spec is None or None in options or not cell.has_name or callable(attack):
            return None
        words = ["resample-gym", verb, cell.setting, "--defender", spec, "--attack", attack]
        return shlex.join(words + [word for option in options for word in ("--set", option)])

    def _replay(self, cell: Cell, spec: str | None, result: Row) -> str:
        if command := self.command("evaluate", cell, spec, result):
            return f"{command} --episodes {result['episodes']} --seed {SEED}"
        attack = self._attack(cell, result)
        keywords = {"episodes": result["episodes"], "seed": SEED, **_options(cell, result)}
        words = [
            repr(cell.setting) if cell.has_name else "setting",
            repr(spec) if spec else "defender",
            "attack" if callable(attack) else repr(attack),
            *(f"{k}={v!r}" if as_assignment(k, v) else f"{k}={k}" for k, v in keywords.items()),
        ]
        return f"resample_gym.evaluate({', '.join(words)})"

    def figures(self, cell: Cell, spec: str | None, result: Row) -> Row:
        kept = ("peak_static_load", "touches", "redraws_per_touch", "burst", "episodes", "sight")
        return {
            "worst_attack": result["attack"],
            "load": result["load"]["mean"],
            "bias": result["bias"]["mean"],
            "resamples": result["resamples"],
            "load_interval": [result["load"]["low"], result["load"]["high"]],
            "bias_interval": [result["bias"]["low"], result["bias"]["high"]],
            **{key: result[key] for key in (*kept, "static_load_is_estimate")},
            "cost": result.get("cost"),
            "replay": self._replay(cell, spec, result),
        }

    def row(self, game: Played, spec: str | None) -> Row:
        cell, result, blind = game.cell, game.result, game.result["without_state"]
        return {
            **{key: getattr(cell, key) for key in ("setting", "size", "unit", "horizon")},
            "options": plain(_options(cell, result)),
            "your_game": cell.is_users,
            "ladder": game.climb and {"varies": game.climb.ladder.varies, "value": result["value"]},
            **self.figures(cell, spec, result),
            "threshold": cell.threshold,
            "broken": game.broken,
            "deciding": game.deciding,
            "needs_state": game.broken and blind is not None and not breaks(blind, cell.threshold),
            "without_state": blind and self.figures(cell, spec, blind),
            "probed_batches": result.get("probed_batches"),
            "selection": {name: bias["mean"] for name, bias in result["selection"].items()},
            "not_ruled_out": result["not_ruled_out"],
            "built_in": {name: self.figures(cell, name, r) for name, r in game.rivals.items()},
        }


def _growth(played: Sequence[Played]) -> Iterator[Row]:
    for name, ladder in {game.climb.name: game.climb for game in played if game.climb}.items():
        cells = [at for at, game in enumerate(played) if game.climb and game.climb.name == name]
        found = trend([played[at].result for at in cells])
        about = {"setting": ladder.setting, "varies": ladder.ladder.varies}
        yield {**about, "cells": cells, "trend": found}


def judge(played: Sequence[Played], contender: Contender, timeline: Row, replays: Replays) -> Row:
    """The part of `audit.json` that follows from the games."""
    rows = {game: replays.row(game, contender.spec) for game in played}
    settings = []
    for setting in dict.fromkeys(game.cell.setting for game in played):
        row = rows[worst_of(game for game in played if game.cell.setting == setting)]
        settings.append({key: row[key] for key in row if key not in ("selection", "built_in")})
    worst, broken = worst_of(played), [row for row in rows.values() if row["broken"]]
    watch = replays.command("watch", worst.cell, contender.spec, worst.result)
    is_watchable = watch and timeline["stands_alone"]
    return {
        "version": FORMAT_VERSION,
        "defender": contender.label,
        "verdict": "broken" if broken else "held",
        "needs_state": bool(broken) and all(row["needs_state"] for row in broken),
        "settings": settings,
        "worst": {
            "cell": played.index(worst),
            "episode": worst.result["worst_episode"],
            "episode_seed": timeline["seed"],
            "episode_load": timeline["load"][-1],
            "watch": f"{watch} --seed {timeline['seed']}" if is_watchable else None,
        },
        "growth": [*_growth(played)],
        "cells": [*rows.values()],
    }
