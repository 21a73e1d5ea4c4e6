"""Recognise a sweep that release 0.1.0 began, whose folder has format version 1.

Its manifest holds only digests, which mix the user's files with parts of that release. Those
parts are frozen here, so that the digests can be made again from the user's files as they are.
"""

import abc
import hashlib
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from resample_gym.defenders import make_defence
from resample_gym.files import file_digest
from resample_gym.runner.experiment import digest
from resample_gym.sweeping.cells import Cell, Game, Planner
from resample_gym.sweeping.grid import locate_code
from resample_gym.user_code.dependencies import users_modules
from resample_gym.user_code.loading import load_module, split_spec
from resample_gym.user_code.origins import in_package, source_file

_RETRYING = "resample-until-success patient"
_SCRIPTS = {
    "participant-group": f"{_RETRYING} farsighted least-faulty",
    "job-machine": f"{_RETRYING} temporal-selection fullest",
    "random-walks": f"{_RETRYING} temporal-selection ambush recourse-delete",
    "framework": f"{_RETRYING} temporal-selection dress-rehearsal",
    "table-game": "resample-until-success temporal-selection",
    "balls-bins": "blind fullest",
    "pagerank": f"{_RETRYING} link-farm",
    "coloring": f"{_RETRYING} temporal-selection",
}
_UNFIT_FOR_MOVES = {
    "machine": {"learned"},
    "edge": {"ambush", "recourse-delete", "learned"},
    "walk": {"temporal-selection", "ambush", "recourse-delete", "learned"},
}
_ZOOS = {
    "participant-group": "9d59077130aa1a823f6bffb0b17a777974fa4ef06a6c5487ce6f4a4de1528394",
    "job-machine": "b8884f8490610abe1495a5e3cef5fea7d4c0e803f035f73f5d20cce585476ed6",
    "random-walks": "e4f76ad26882009dc47df65174c816247e4ac79b6464e6553f2c236739b8b3b7",
    "framework": "ae45d91bac33e188bee98b40b6ebae5d08b03d3626d769cb44687e120be75238",
    "table-game": "452421ca85379a294a6997b681ec0c7c5646ad5c0011437b9e975f24290ba06a",
    "balls-bins": "68d7c476c62d2aa11882b03b6d7ccf1f26064519d84acc18fe1ef65774b041d2",
    "pagerank": "9c0d3683ae99ad21efa895b883d8665779fd024e3a6334b4c6250a82e584e549",
    "coloring": "2735ba7dcfa52116bb27f8f2635e383a5b2f375c92c7b6a7a38d42f51d649bac",
}
_RULES = {
    "none": "NoDefence()",
    "full": "Full()",
    "proactive": "Proactive(restart={0.restart!r})",
    "landmark": "Landmark()",
    "greedy": "Greedy(alpha={0.alpha!r})",
    "cuckoo": "Cuckoo(k={0.k!r})",
    "rotation": "Rotation(k={0.k!r})",
    "cuckoo-ring": "CuckooRing(k={0.k!r})",
    "cuckoo-commensal": "CuckooCommensal(k={0.k!r})",
}
# The file that held `Defender`, with the line ends of Unix and of Windows.
_DEFENDER_FILES = (
    "cc572b8ab86e425f80b6f7b99bab6ed5676c10a93e5032fe50460b5a3e828474",
    "8b22d27566c3edc5eb4cfb84ad6b8b594d6380a72cfe5c6cd9eeae57414a6371",
)
# The standard library's abc.py in Python 3.11 to 3.13, likewise, since the user may have moved on.
_ABC_FILES = (
    "2e1b97648ecc6e5b6f192cd04ddad7970909e7aded45db820629bba3b187b9a8",
    "c157354916181cb05cac8db300a986b8f3767a444b4ecf2da59b72763ea26803",
)


def all_attacks(game: Game) -> list[str]:
    unfit = _UNFIT_FOR_MOVES.get(str(game.options.get("moves")), set())
    if game.options.get("graph") != "tree":
        unfit = unfit | {"recourse-delete"}
    names = ["idle", "random", *_SCRIPTS.get(game.name, "").split(), "learned"]
    return [name for name in names if name not in unfit] if game.name in _SCRIPTS else []


def fingerprints(
    planner: Planner, cells: Sequence[Cell], stored: Mapping[str, Any]
) -> dict[str, Any]:
    """The rest of a version 1 identity. It equals `stored` if the user's files are unchanged."""
    possible = [
        _defenders(planner, ours, theirs)
        for ours in _DEFENDER_FILES
        for theirs in (file_digest(Path(abc.__file__)), *_ABC_FILES)
    ]
    return {
        "defenders": stored["defenders"] if stored.get("defenders") in possible else possible[0],
        "adversaries": digest(sorted({_adversary(planner, cell) for cell in cells})),
        "input files": digest(sorted({_input_files(planner, cell.game) for cell in cells})),
    }


def _defenders(planner: Planner, defender_file: str, abc_file: str) -> str:
    described = []
    for spec, contender in planner.contenders.items():
        if spec in planner.fingerprints["defenders"]:
            located = locate_code(planner.grid.folder, spec)
            known = _users_defender(located, type(contender.defender), defender_file, abc_file)
        else:
            known = _RULES.get(split_spec(spec)[0], "").format(make_defence(spec))
        described.append(repr([spec, known]))
    return digest(sorted(described or [repr([None, None])]))


def _users_defender(spec: str, kind: type, defender_file: str, abc_file: str) -> str:
    location, arguments = split_spec(spec)
    source, _, name = location.rpartition(":")
    homes = [sys.modules.get(base.__module__) for base in kind.__mro__]
    homes.append(load_module(source, "defender"))
    imported = users_modules(homes, lambda name: [sys.modules.get(name)])
    files = {source_file(module) for module in [*homes, *imported]}
    digests = [
        abc_file if file == abc.__file__ else file_digest(Path(file))
        for file in files
        if file and not in_package(file)
    ]
    digests += [defender_file] * any(file and in_package(file) for file in files)
    parts = [name, repr(sorted(arguments.items())), *sorted(digests)]
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()


def _adversary(planner: Planner, cell: Cell) -> str:
    attack: str = cell.coordinates["attack"]
    if attack.partition(":")[0] == "learned":
        return attack + _ZOOS.get(cell.game.name, "")
    noted = planner.fingerprints["adversaries"]
    return attack + noted[attack] if attack in noted else ""


def _input_files(planner: Planner, game: Game) -> str:
    values = (game.options.get(key) for key in ("graph", "instance"))
    names = sorted(each for each in values if isinstance(each, str) and each not in ("hub", "tree"))
    noted = planner.fingerprints["input files"]
    return repr([names, sorted(noted[name] for name in names if name in noted)])
