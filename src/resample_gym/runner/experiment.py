"""The folder of an experiment, such as a sweep or an audit: what it holds, and the cells done."""

import csv
import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from os.path import lexists
from pathlib import Path
from typing import Any

from resample_gym.errors import InputError
from resample_gym.files import check_version, read_json, scratch_target, write_json
from resample_gym.runner.folder import another_experiment, claim_folder

FORMAT_VERSION, CELL_VERSION = 2, 1
MANIFEST = "experiment.json"
# Cells of a version 1 folder do not hold their own names. These are all that they can have.
_FIRST_CELL_NAMES = re.compile(
    r"[0-9a-f]{24}|probe|timeline|train-(?P<trained>[a-z-]+)|[a-z-]+-\d+-\d+"
    r"(-(none|full|proactive|landmark|greedy|rotation|cuckoo|cuckoo-ring|cuckoo-commensal))?"
)


def digest(inputs: list[Any]) -> str:
    """Names a cell for all that its result follows from. Stored cells need the formula to stay."""
    return hashlib.sha256(ascii(inputs).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Manifest:
    """What `experiment.json` says."""

    version: int
    release: str
    identity: dict[str, Any]
    outputs: list[str]  # the files that are the experiment's own, beside its cells
    plan: dict[str, Any]  # choices that the release made, which a later one has to follow


@dataclass(frozen=True)
class Experiment:
    """Each finished cell is one file, written whole, so a kill loses only the running cells."""

    folder: Path

    def load(self, cell: str) -> Any:
        """A cell's result, or None if it is still to be run."""
        path = self.folder / "cells" / f"{cell}.json"
        stored = read_json(path) or {}
        if "result" not in stored or stored.get("cell", cell) != cell:
            return None
        check_version(stored.get("version"), CELL_VERSION, f"The cell {path}")
        return stored["result"]

    def save(self, cell: str, result: Any) -> None:
        (self.folder / "cells").mkdir(exist_ok=True)
        stored = {"version": CELL_VERSION, "cell": cell, "result": result}
        write_json(self.folder / "cells" / f"{cell}.json", stored)

    def cell_files(self) -> Iterator[Path]:
        """The files in `cells` that an experiment wrote. A renamed copy of one is the user's."""
        for path in sorted(self.folder.glob("cells/*.json")):
            stored = read_json(path) or {}
            unnamed = stored.keys() == {"version", "result"}
            if stored.get("cell") == path.stem or (
                unnamed and _FIRST_CELL_NAMES.fullmatch(path.stem)
            ):
                yield path


@contextmanager
def open_experiment(
    folder: Path,
    identity: Mapping[str, Any],
    outputs: Sequence[str],
    overwrite: bool = False,
    plan: Mapping[str, Any] | None = None,
) -> Iterator[Experiment]:
    """Claim a folder for the experiment with this identity, or resume it there.

    Args:
        folder: The folder.
        identity: JSON values, among them the `kind`. A refusal names the keys that differ.
        outputs: The exact names of the files that the experiment writes, such as "a/b.json".
            The first is to be written last, since it stands for a finished experiment.
        overwrite: Replace any experiment of this kind, unless it is this very one, interrupted.
        plan: Stored for later releases. Only an experiment with a plan resumes in another.
    """
    if any("*" in name for name in outputs):
        raise ValueError("outputs are exact names, since a pattern would match users' files")
    identity, release = json.loads(json.dumps(identity)), version("resample-gym")
    ours = Manifest(FORMAT_VERSION, release, {**identity}, [*outputs], {**(plan or {})})
    with claim_folder(folder, [MANIFEST, *outputs]):
        held = read_manifest(folder)
        changed = _differences(held, ours, any_release=plan is not None and not overwrite)
        if changed or (overwrite and outputs and (folder / outputs[0]).exists()):
            _make_way(folder, held, ours, changed, overwrite)
            write_json(folder / MANIFEST, vars(ours))
        for scratch in folder.glob("cells/.*.json.*.tmp"):
            if scratch_target(scratch):
                scratch.unlink()
        yield Experiment(folder)


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has no file of that name."""
    path = folder / MANIFEST
    if not lexists(path):
        return None
    stored = read_json(path) or {}
    damaged = InputError(
        f"The folder {folder} holds another experiment: {MANIFEST} is damaged, or does not come "
        "from resample-gym. Choose another folder."
    )
    if not isinstance(identity := stored.get("identity"), dict):
        raise damaged
    found = check_version(stored.get("version"), FORMAT_VERSION, f"The experiment in {folder}")
    if found == 1:
        outputs = _first_outputs(folder, identity.get("kind"))
        stored |= {"release": identity.pop("release", ""), "outputs": outputs}
    outputs, plan = stored.get("outputs", []), stored.get("plan", {})
    if not (isinstance(plan, dict) and isinstance(outputs, list) and all(map(_inside, outputs))):
        raise damaged
    return Manifest(found, str(stored.get("release")), identity, outputs, plan)


def _inside(name: object) -> bool:
    return isinstance(name, str) and not Path(name).anchor and ".." not in Path(name).parts


def _first_outputs(folder: Path, kind: object) -> list[str]:
    """A version 1 manifest does not list its files, but they follow from the results."""
    if kind == "audit":
        cells = (_FIRST_CELL_NAMES.fullmatch(path.stem) for path in folder.glob("cells/train-*"))
        trained = [f"adversaries/{cell['trained']}" for cell in cells if cell]
        files = [f"{each}/{name}" for each in trained for name in ("adversary.json", "weights.npz")]
        return ["audit.json", "report.html", *files]
    plotted = []
    with suppress(OSError, ValueError, csv.Error):
        with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
            columns = {name: set(rest) for name, *rest in zip(*csv.reader(file), strict=True)}
        options = list(columns)[4 : list(columns).index("episodes")]
        plotted = [name for name in options if len(columns[name]) > 1] or ["defender"]
    return ["results.csv", *(f"load-by-{name}.png" for name in plotted)]


def _differences(held: Manifest | None, ours: Manifest, any_release: bool) -> list[str]:
    if held is None:
        return ["kind"]
    keys = {**ours.identity, **held.identity}
    changed = [key for key in keys if held.identity.get(key) != ours.identity.get(key)]
    same_release = (held.release, held.version) == (ours.release, ours.version)
    return changed if any_release or same_release else [*changed, "release"]


def _make_way(
    folder: Path, held: Manifest | None, ours: Manifest, changed: list[str], overwrite: bool
) -> None:
    """Remove the earlier experiment's files. One that finished no cell has nothing to lose."""
    kind, wanted = ours.identity["kind"], [folder / name for name in ours.outputs]
    theirs: list[Path] = []
    if held is None or "kind" in changed:
        wanted += [*sorted(folder.glob("cells/*.json")), folder / MANIFEST]
        wanted.append(folder / "adversary.json")
    else:
        theirs = [folder / name for name in held.outputs if (folder / name).is_file()]
        cells = list(Experiment(folder).cell_files())
        if (theirs or cells) and not overwrite:
            if "release" in changed:  # whose fingerprints say nothing to this one
                changed = [f"the release (release {held.release} made it)"]
            raise another_experiment(folder, changed)
        theirs += cells
    if foreign := [path for path in wanted if lexists(path) and path not in theirs]:
        raise InputError(
            f"The folder {folder} holds another experiment: {foreign[0].relative_to(folder)} "
            f"does not come from this {kind}. Move it, or choose another folder."
        )
    for path in theirs:
        path.unlink()
