"""The suites. Any change to what is played needs a new `SUITE_VERSION`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from resample_gym.defenders import DEFENDERS
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError
from resample_gym.evaluation.evaluating import brief
from resample_gym.settings import SETTINGS, SettingLike, built_in_name, setting_class, setting_name
from resample_gym.settings.audit_games import AuditGames, Ladder, Options
from resample_gym.settings.custom.checking import warn_of_mistakes
from resample_gym.settings.custom.registry import find_system

SUITE_VERSION = 3
SEED = 0
MARGIN = 1.25
# It plays every game too, to show whether the game can break anything at all.
UNDEFENDED = next(name for name, rule in DEFENDERS.items() if rule.redraws_nothing)

Row = dict[str, Any]


def most_landmarks(horizon: int) -> int:
    """The largest len(landmarks(t)) for t ≤ horizon, from 7 up: two more for each doubling."""
    power = (horizon + 1).bit_length() - 1
    return 2 * power - 1 + (horizon + 1 >= 3 << (power - 1))


def threshold(horizon: int) -> float:
    return MARGIN * (most_landmarks(horizon) if horizon >= 7 else min(horizon + 1, 4))


@dataclass(frozen=True, eq=False)
class Cell:
    """One game. `source` is what `make_setting` takes, where that is not the setting's name."""

    setting: str
    options: Options
    size: int
    unit: str  # what the size counts
    horizon: int
    compares: bool = False  # every built-in defender plays it too
    trains: bool = False  # a full audit searches for an attack in it, and any audit in the user's
    is_users: bool = False
    source: Any = None
    has_name: bool = True  # `setting` is enough to name it in a command

    @classmethod
    def of(cls, setting: str, unit: str, options: Options, **more: Any) -> "Cell":
        return cls(setting, options, options[unit], unit, options["horizon"], **more)

    @property
    def name(self) -> str:
        """For files."""
        if self.is_users:
            return "your-game"
        return "-".join([self.setting, *map(str, self.options.values())])

    @property
    def trained_as(self) -> str:
        """The name of the adversary that plays it in a full audit."""
        return self.name if self.is_users else self.setting

    def brief(self, defender: Any, estimates: bool = True) -> Briefing:
        return brief(self.source or self.setting, defender, self.options, estimates)

    @property
    def threshold(self) -> float:
        return threshold(self.horizon)


@dataclass(frozen=True)
class Climb:
    """A ladder, and where it stands."""

    setting: str
    unit: str
    ladder: Ladder

    @property
    def name(self) -> str:
        return f"{self.setting}-by-{self.ladder.varies.replace(' ', '-')}"

    def cell(self, options: Options) -> Cell:
        return Cell.of(self.setting, self.unit, options)


@dataclass(frozen=True)
class Suite:
    """A game too large for its episodes to fit into `effort` steps gets fewer of them."""

    name: str
    cells: tuple[Cell, ...]
    selection_episodes: int
    report_episodes: int
    climbs: tuple[Climb, ...] = ()
    effort: int = 100_000
    training_steps: int = 0
    ks: tuple[int, ...] = ()  # of the binomial rules that play beside a rule without a proof


def audit_games() -> dict[str, AuditGames]:
    """By setting. Those with the most ladders, which decide most verdicts, come first."""
    found = {name: games for name in SETTINGS if (games := setting_class(name).audit_games)}
    return dict(sorted(found.items(), key=lambda item: -len(item[1].ladders)))


def _cells(full: bool) -> Iterator[Cell]:
    for setting, games in audit_games().items():
        played: list[Options] = []
        for game in (games.home, *games.quick, *([games.training, *games.full] if full else ())):
            if game not in played:
                played.append(game)
                roles = {"compares": game == games.home, "trains": game == games.training}
                yield Cell.of(setting, games.size, game, **roles)


_CLIMBS = tuple(
    Climb(setting, games.size, ladder)
    for setting, games in audit_games().items()
    for ladder in games.ladders
)
_KS = (2, 4, 7, 14)
QUICK = Suite("quick", tuple(_cells(full=False)), 16, 48, _CLIMBS, ks=_KS)
FULL = Suite("full", tuple(_cells(full=True)), 32, 256, _CLIMBS, 1_000_000, 1_000_000, _KS)


def your_game(setting: SettingLike, defender: Any, options: Mapping[str, Any]) -> Cell:
    """Refuses a game in which the threshold would mean nothing."""
    for key in options.keys() & {"defender", "sight"}:
        raise InputError(f"The audit sets {key} itself, so leave it out of the game's options.")
    game = brief(setting, defender, options).setting
    warn_of_mistakes(game)
    if not game.has_bias:
        raise InputError(
            f"The audit judges by the bias, and {game.name} has none with these options: its load "
            "has no static load beside it. Compare defenders there with `evaluate` or `risk`."
        )
    if game.objective != "final":
        raise InputError(
            "The audit's threshold is for the load at the horizon. The peak load grows with the "
            "horizon under any defender, so compare it with `resample-gym evaluate`."
        )
    source = None
    if not built_in_name(setting):
        # A worker has not registered the user's id, and the file may change during the audit.
        source, registered = find_system(setting)
        options = {**registered, **options}
    cell = Cell(setting_name(setting), dict(options), game.n_objects, "objects", game.horizon)
    cell = replace(cell, is_users=True, source=source, has_name=isinstance(setting, str))
    return replace(cell, compares=True, trains=game.box_shape is None)
