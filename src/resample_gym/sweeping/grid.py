"""Read a sweep file: a TOML grid, as people and their editors write it."""

import math
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resample_gym.errors import InputError, MissingFileError
from resample_gym.evaluation import DEFAULT_EPISODES, MAX_EPISODES
from resample_gym.files import check_version
from resample_gym.options import check_keys, whole
from resample_gym.reading.decoding import decode
from resample_gym.settings import built_in_name, default_options

FORMAT_VERSION = 1
MAX_BYTES = 2**20
MAX_CELLS = 20_000
_KEYS = ("setting", "defenders", "attacks", "episodes", "seed", "options", "version")
_BACKSLASH_HINT = "Write a Windows path in single quotes, or with forward slashes."


@dataclass(frozen=True)
class Grid:
    """A sweep's lists. No defenders stands for the setting's own, and no attacks for all."""

    folder: Path  # of the sweep file
    settings: list[str]
    defenders: list[str]
    attacks: list[str]
    episodes: list[int]
    seeds: list[int]
    options: dict[str, list[Any]]


def locate(folder: Path, name: str) -> str:
    """A file in `folder`, or else in the working directory, or the name unchanged."""
    for written in (name, name.replace("\\", "/")):
        for path in (folder / written, Path(os.path.expanduser(written))):
            if os.path.exists(path):
                return str(path)
    return name


def locate_code(folder: Path, spec: str) -> str:
    """The same for the file in "file.py:Class"."""
    located = re.match(r"(.+?\.py)(:.*)", spec)
    return locate(folder, located[1]) + located[2] if located else spec


def read_grid(path: Path) -> Grid:
    if not path.exists():
        raise MissingFileError(f"The sweep file {path} does not exist.")
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a sweep file.")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise InputError(f"A sweep file is at most {MAX_BYTES >> 20} MB.")
        return _grid(_parse(data), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _parse(data: bytes) -> dict[str, Any]:
    text, _ = decode(data, None, lambda cause, line: InputError(f"line {line or 1}: {cause}"))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Its lists are nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip("\t ")
        raise InputError(f"This is not TOML. {error}: {line!r:.120}.{_hint(line)}") from error


def _hint(line: str) -> str:
    hints = {
        "[\u2018\u2019\u201c\u201d\u201e]": "Use straight quotes.",
        "[\xa0\u200b\u202f\u3000]": "Retype its spaces: one of them is not a plain space.",
        r"\\": _BACKSLASH_HINT,
        r"[=\[,]\s*(None|null)\b": 'TOML has no null: write "None", in quotes.',
        r"[=\[,]\s*(True|False)\b": "Write true and false in lower case.",
        r"[=\[,]\s*(?!true|false)[A-Za-z]": "Put text in quotes.",
    }
    return next((f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _grid(document: dict[str, Any], folder: Path) -> Grid:
    check_version(whole("version", document.get("version", 1)), FORMAT_VERSION, "It")
    options = document.get("options", {})
    if not isinstance(options, dict):
        raise InputError("options must be a table: a line [options], and then KEY = [VALUES].")
    for key in options:
        if key in _KEYS or f"{key}s" in _KEYS:
            name = key if key in _KEYS else f"{key}s"
            raise InputError(f"{key!r} is not an option. Put {name} above the line [options].")
    settings = [built_in_name(name) or name for name in _names(document, "setting")]
    known = {name: default_options(locate_code(folder, name)) for name in settings}
    for key in document.keys() - {"defender", *_KEYS}:
        if any(key in each for each in known.values()):
            raise InputError(f"{key!r} is an option of the setting. Put it below a line [options].")
    check_keys("key", document, _KEYS)
    if not settings:
        raise InputError('The key setting is missing, as in setting = "participant-group".')
    for name in filter(built_in_name, settings):  # a system's constructor may take any keyword
        check_keys(f"option of {name}", options, known[name])
    episodes = _values("episodes", document.get("episodes", DEFAULT_EPISODES))
    grid = Grid(
        folder,
        list(dict.fromkeys(settings)),
        _names(document, "defenders"),
        _names(document, "attacks"),
        [whole("episodes", count, most=MAX_EPISODES) for count in episodes],
        [whole("seed", seed, least=0) for seed in _values("seed", document.get("seed", 0))],
        {key: _values(key, given) for key, given in options.items()},
    )
    lists: list[Any] = [grid.settings, grid.defenders, grid.attacks, grid.episodes, grid.seeds]
    check_size(math.prod(len(each) or 1 for each in [*lists, *grid.options.values()]))
    return grid


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"A sweep has at most {MAX_CELLS:,} cells, and this one has more.")


def _values(key: str, given: Any) -> list[Any]:
    """The distinct values along one axis. A single value is an axis of one."""
    values = given if isinstance(given, list) else [given]
    if not values:
        raise InputError(f"The list {key} is empty, so the sweep would have no cells.")
    for value in values:
        if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
            raise InputError(f"{value!r} in {key} holds a control character. {_BACKSLASH_HINT}")
    values = [None if value in ("None", "null") else value for value in values]
    return list({repr(value): value for value in values}.values())


def _names(document: dict[str, Any], key: str) -> list[str]:
    if key not in document:
        return []
    names = _values(key, document[key])
    for name in names:
        if not isinstance(name, str):
            hint = ' For no defence, write "none".' if name is None and key == "defenders" else ""
            raise InputError(f"{key} must hold names in quotes, got {name!r:.80}.{hint}")
    return list(dict.fromkeys(name.strip() for name in names))
