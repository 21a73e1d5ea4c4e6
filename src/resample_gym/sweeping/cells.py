"""A grid's cells, checked before any is played. Every file that they name is read here."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from resample_gym.adversaries.naming import names_code
from resample_gym.adversaries.storage import load_adversary
from resample_gym.attacks.base import AttackFactory
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.contest.lookup import attack_factory, attack_names
from resample_gym.defenders import defender_label
from resample_gym.engine.games import Games
from resample_gym.errors import InputError
from resample_gym.evaluation.evaluating import Result, summarize
from resample_gym.evaluation.spreading import play_spread
from resample_gym.files import file_digest
from resample_gym.options import Option, Values, declared_options, plain
from resample_gym.runner.contenders import adversary_fingerprint, load_contender
from resample_gym.runner.executor import Job
from resample_gym.runner.experiment import digest
from resample_gym.settings import built_in_name, make_setting, setting_class
from resample_gym.settings.contract import Setting
from resample_gym.settings.custom.checking import warn_of_mistakes
from resample_gym.settings.custom.registry import find_system
from resample_gym.settings.names import PROTOCOLS, shipped_name
from resample_gym.sweeping.grid import Grid, check_size, locate, locate_code
from resample_gym.user_code.fingerprints import fingerprint, is_unchanged


@dataclass(frozen=True)
class Game:
    """A setting with its options and a defender. Names are as the sweep file has them."""

    name: str
    defender: str
    options: dict[str, Any]
    setting: Setting

    @property
    def key(self) -> str:
        return digest([self.name, self.defender, sorted(plain(self.options).items())])


@dataclass(frozen=True)
class Cell:
    game: Game
    coordinates: dict[str, Any]
    job: Job


class Planner:
    """Makes the cells, and notes a fingerprint for each name that stands for a user's files.

    What the release supplies has none, so that a later release can go on with the sweep.
    """

    def __init__(self, grid: Grid, stored: Mapping[str, Any]) -> None:
        """`stored` is the identity of the sweep that the folder holds."""
        self.grid, self._stored = grid, stored
        parts = ("systems", "defenders", "adversaries", "input files")
        self.fingerprints: dict[str, dict[str, str]] = {part: {} for part in parts}
        self._checked: set[str] = set()
        self._file_digest = cache(file_digest)
        for name in grid.settings:
            if not built_in_name(name) and not shipped_name(name, PROTOCOLS):
                self._note("systems", name, "system")
        self.contenders = {s: load_contender(locate_code(grid.folder, s)) for s in grid.defenders}
        for spec in grid.defenders:
            if ":" in spec:
                self._note("defenders", spec, "defender")

    def _note(self, part: str, name: str, role: str) -> None:
        """The stored fingerprint if the code is the same: an earlier release may have made it."""
        code = locate_code(self.grid.folder, name) if ":" in name else find_system(name)
        stored = self._stored.get(part)
        earlier = stored.get(name) if isinstance(stored, dict) else None
        is_same = is_unchanged(earlier, code, role)
        self.fingerprints[part][name] = str(earlier) if is_same else fingerprint(code, role)

    def cells(self, attacks_on: Callable[[Game], list[str]]) -> list[Cell]:
        grid = self.grid
        cells: list[Cell] = []
        specs: list[Any] = grid.defenders or [None]
        for name, spec, *values in product(grid.settings, specs, *grid.options.values()):
            options = dict(zip(grid.options, values, strict=True))
            with self._naming(name, spec, options):
                game = self._game(name, spec, options)
                for attack in attacks_on(game):
                    cells += self._cells(game, attack)
            check_size(len(cells))
        return cells

    def _declared(self, name: str) -> dict[str, Option]:
        return declared_options(setting_class(name)) if built_in_name(name) else {}

    def _game(self, name: str, spec: str | None, options: dict[str, Any]) -> Game:
        chosen = {"defender": self.contenders[spec].defender} if spec else {}
        declared = self._declared(name)
        for key, value in options.items():
            # A system declares nothing, so there a name with a suffix may be that of a file.
            has_suffix = isinstance(value, str) and Path(value).suffix
            if declared[key].may_name_file(value) if declared else has_suffix:
                chosen[key] = path = locate(self.grid.folder, value)
                if os.path.isfile(path):
                    self.fingerprints["input files"][value] = self._file_digest(Path(path))
        setting = make_setting(locate_code(self.grid.folder, name), **options | chosen)
        if name not in self._checked:
            self._checked.add(name)
            warn_of_mistakes(setting)
        if isinstance(setting.defender, str):  # a user's would need a forecast, a worker's job
            Games(setting)
        return Game(name, spec or defender_label(setting.defender), options, setting)

    def _cells(self, game: Game, attack: str) -> Iterator[Cell]:
        factory = self._attack(attack, game.setting)
        place = {"setting": game.name, "defender": game.defender, "attack": attack}
        title = _title(list(place.values()), game.options)
        for episodes, seed in product(self.grid.episodes, self.grid.seeds):
            coordinates = {**place, **plain(game.options), "episodes": episodes, "seed": seed}
            work = partial(_play_cell, game.setting, factory, episodes, seed)
            name, weight = digest(sorted(coordinates.items())), episodes * game.setting.horizon
            yield Cell(game, coordinates, Job(name, title, work, weight))

    def _attack(self, attack: str, setting: Setting) -> AttackFactory:
        known = attack_names(setting)
        is_shipped = attack.partition(":")[0] == "learned"
        if is_shipped and "learned" not in known:
            raise InputError(f"No shipped adversary plays {setting.name} with these moves.")
        if is_shipped or attack in known:
            return attack_factory(attack, setting)
        located = locate(self.grid.folder, locate_code(self.grid.folder, attack))
        factory = attack_factory(located, setting)
        if attack not in (noted := self.fingerprints["adversaries"]):
            if names_code(located):
                self._note("adversaries", attack, "attack")
            elif Path(located).is_dir():
                noted[attack] = adversary_fingerprint(load_adversary(Path(located)))
        return factory

    @contextmanager
    def _naming(self, name: str, spec: str | None, options: dict[str, Any]) -> Iterator[None]:
        """Say in which cell an error lies."""
        try:
            yield
        except InputError as error:
            hints = [
                f" If {key} is meant as one list, wrap it in another: {key} = [[…]]."
                for key, declared in self._declared(name).items()
                if len(self.grid.options.get(key, ())) > 1
                and key in str(error)
                and type(declared.values) is Values
                and not isinstance(options[key], list)
            ]
            game = _title([name, *([spec] if spec else [])], options)
            raise type(error)(f"In the cell {game}: {error}{''.join(hints[:1])}") from error


def _play_cell(setting: Setting, factory: AttackFactory, episodes: int, seed: int) -> Result:
    briefing = Games(setting).briefing
    played = play_spread(factory(briefing), episode_seeds(seed, Purpose.REPORT, episodes))
    return summarize(briefing, "", played)


def _title(names: list[str], options: dict[str, Any]) -> str:
    return ", ".join([*names, *(f"{key}={value}" for key, value in options.items())])
