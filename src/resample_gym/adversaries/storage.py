"""The saved form of an adversary: `adversary.json` and, for a network, `weights.npz`."""

import base64
import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.attacks.induction import Induction, is_induction
from resample_gym.attacks.loops import is_loop
from resample_gym.attacks.network import ACTING, Weights, layer_shapes
from resample_gym.attacks.priority import MAX_WEIGHT, Priorities, is_rule, rule_features
from resample_gym.engine.spec import GameSpec
from resample_gym.errors import InputError, MissingFileError
from resample_gym.files import check_version, write_atomically, write_json
from resample_gym.options import plain

FORMAT_VERSION = 3
# The ways of acting, beside those of a network.
RULE, SCRIPT, LOOP, INDUCTION = WITHOUT_WEIGHTS = "rule", "script", "loop", "induction"
MANIFEST, WEIGHTS, CHECKPOINT = "adversary.json", "weights.npz", "checkpoint.npz"
MAX_BYTES = 16 * 2**20
_PARTS = (*WITHOUT_WEIGHTS, "merge_ratio")
_KINDS: dict[str, type] = {"setting": str, "features": list, "verbs": list, "acting": str}
_KINDS |= {"recipe": dict, "finished": bool, "history": dict}


@dataclass(frozen=True)
class Adversary:
    """A network, a priority rule, a loop, an induction or a script's name, as `acting` says.

    A loop may fall back on any of these but a network.
    """

    setting: str
    features: tuple[str, ...]
    verbs: tuple[str, ...]
    acting: str
    weights: Weights
    recipe: dict[str, Any] = field(default_factory=dict)
    score: dict[str, Any] | None = None
    finished: bool = True
    history: dict[str, Any] = field(default_factory=dict)
    rule: Priorities | None = None
    script: str | None = None
    loop: dict[str, Any] | None = None
    induction: Induction | None = None
    merge_ratio: float | None = None  # with which a rule or an induction foresees merges

    @classmethod
    def blank(cls, setting: GameSpec, acting: str, **parts: Any) -> "Adversary":
        return cls(setting.name, setting.feature_names, setting.verbs, acting, {}, **parts)

    @property
    def is_network(self) -> bool:
        return self.acting in ACTING

    def manifest(self) -> dict[str, Any]:
        """In the oldest format that can hold it, so that as many releases as possible read it."""
        unused = {"weights", *(name for name in _PARTS if vars(self)[name] is None)}
        fields = {name: value for name, value in vars(self).items() if name not in unused}
        is_newest = self.acting == LOOP or self.merge_ratio
        version = 1 if self.is_network else FORMAT_VERSION if is_newest else 2
        return {"version": version, **plain(fields)}

    def as_text(self) -> str:
        """What it plays, as one line of JSON that is an attack wherever one is named."""
        bare = replace(self, recipe={}, score=None, finished=True, history={}).manifest()
        if self.is_network:
            bare["weights"] = base64.b64encode(_packed(self.weights)).decode()
        return json.dumps(bare, separators=(",", ":"))

    def reads(self, features: Sequence[str]) -> bool:
        """Whether its moves may depend on any of these features."""
        if self.is_network:
            columns = [name in features for name in self.features]
            return bool(self.weights["encode.weight"][columns].any())
        said = json.dumps([self.rule, self.loop])
        return self.script is not None or any(json.dumps(name) in said for name in features)

    def fits(self, setting: GameSpec) -> bool:
        wanted = setting.name, setting.feature_names, setting.verbs
        if (self.setting, self.features, self.verbs) != wanted:
            return False
        return self.script is None or self.script in scripted_attacks(setting)

    def check_fits(self, setting: GameSpec) -> None:
        if self.setting != setting.name:
            raise InputError(
                f"The adversary is from another setting: it was trained on {self.setting}, "
                f"and this game is {setting.name}."
            )
        if self.script is not None and self.script not in scripted_attacks(setting):
            raise InputError(
                f"The adversary is the script {self.script!r:.80}, which does not fit this game."
            )
        if not self.fits(setting):
            raise InputError(
                f"The adversary was trained with other moves or features: its verbs are "
                f"{', '.join(self.verbs)}, and this game's are {', '.join(setting.verbs)}."
            )


def as_stored(weights: Weights) -> Weights:
    """Weights at the half precision of the file, so that a score is that of what is saved."""
    return {name: array.astype(np.float16).astype(np.float32) for name, array in weights.items()}


def _packed(weights: Weights) -> bytes:
    packed = io.BytesIO()
    arrays: dict[str, Any] = {name: array.astype(np.float16) for name, array in weights.items()}
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def save_adversary(folder: Path, adversary: Adversary) -> None:
    """Any adversary may come with weights: those of the network that it beat."""
    if adversary.weights:
        write_atomically(folder / WEIGHTS, _packed(adversary.weights))
    write_json(folder / MANIFEST, adversary.manifest())
    if not adversary.weights and holds_array(folder / WEIGHTS, "encode.weight"):
        (folder / WEIGHTS).unlink()  # it belonged to the adversary that this one replaces


def holds_array(path: Path, array: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{array}.npy" in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def load_adversary(folder: Path) -> Adversary:
    if not (folder / MANIFEST).is_file():
        state = "is damaged" if (folder / WEIGHTS).exists() else "holds no adversary"
        raise MissingFileError(f"The folder {folder} {state}: {MANIFEST} is missing.")
    if (folder / MANIFEST).stat().st_size > MAX_BYTES:
        raise _damaged(f"in {folder}", f"{MANIFEST} is larger than {MAX_BYTES >> 20} MB")
    return _parsed((folder / MANIFEST).read_bytes(), f"in {folder}", folder / WEIGHTS)


def is_adversary_text(attack: object) -> bool:
    return isinstance(attack, str) and attack.startswith('{"')


@lru_cache(maxsize=64)
def adversary_from_text(text: str) -> Adversary:
    """The inverse of `Adversary.as_text`."""
    return _parsed(text, "that was given as JSON", None)


def _parsed(text: bytes | str, where: str, weights: Path | None) -> Adversary:
    manifest = _read_manifest(text, where)
    keys = (*_KINDS, "score", *_parts_of(manifest))
    parts: dict[str, Any] = {key: manifest.get(key) for key in keys}
    features, verbs, arrays = tuple(parts.pop("features")), tuple(parts.pop("verbs")), Weights()
    if parts["acting"] in ACTING:
        arrays = _read_weights(weights or manifest.get("weights"), where, len(features), len(verbs))
    return Adversary(features=features, verbs=verbs, weights=arrays, **parts)


def _parts_of(manifest: dict[str, Any]) -> list[str]:
    """Those that its way of acting reads."""
    acting = manifest["acting"]
    parts = {name for name in _PARTS if manifest.get(name) is not None}
    parts = {acting, *(parts if acting == LOOP else parts & {"merge_ratio"})}
    return [*parts | ({"merge_ratio"} if INDUCTION in parts else set())] * (acting not in ACTING)


def _damaged(where: str, cause: str) -> InputError:
    return InputError(f"The adversary {where} is damaged: {cause}.")


def _read_manifest(text: bytes | str, where: str) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(where, f"{MANIFEST} is not JSON ({error})") from error
    found = manifest.get("version") if isinstance(manifest, dict) else None
    check_version(found, FORMAT_VERSION, f"The adversary {where}")
    for key, kind in _KINDS.items():
        if not isinstance(manifest.get(key), kind):
            raise _damaged(where, f"{key!r} in {MANIFEST} is missing or of the wrong type")
    features, verbs = manifest["features"], manifest["verbs"]
    if not all(isinstance(name, str) for name in features + verbs):
        raise _damaged(where, f"the features and verbs in {MANIFEST} are not all names")
    if manifest["acting"] not in (*ACTING, *WITHOUT_WEIGHTS):
        raise _damaged(where, f"{MANIFEST} names no known way of acting")
    parts = _parts_of(manifest)
    ratio: Any = manifest.get("merge_ratio")
    if "merge_ratio" in parts and not (type(ratio) in (int, float) and 1 <= ratio <= MAX_WEIGHT):
        raise _damaged(where, f"the merge_ratio in {MANIFEST} is not a number from 1 up")
    if RULE in parts and not is_rule(manifest.get(RULE), rule_features(features, ratio), verbs):
        raise _damaged(where, f"the rule in {MANIFEST} is not numbers for its verbs and features")
    if SCRIPT in parts and not isinstance(manifest.get(SCRIPT), str):
        raise _damaged(where, f"{MANIFEST} names no script")
    if INDUCTION in parts and not is_induction(manifest.get(INDUCTION), features, verbs):
        raise _damaged(where, f"the induction in {MANIFEST} lacks a verb, a chance or a limit")
    if LOOP in parts and not is_loop(manifest.get(LOOP), features, verbs):
        raise _damaged(where, f"the loop in {MANIFEST} is not moves of its verbs and features")
    return manifest


def _read_weights(source: Any, where: str, n_features: int, n_verbs: int) -> Weights:
    """`source` is a file, or its content in base64."""
    try:
        file: Any = source if isinstance(source, Path) else io.BytesIO(base64.b64decode(source))
        arrays: Any = np.lib.npyio.NpzFile(file, allow_pickle=False)
        with arrays:
            if sum(member.file_size for member in arrays.zip.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_BYTES >> 20} MB")
            weights = {name: arrays[name].astype(np.float32) for name in arrays.files}
    except Exception as error:  # zipfile, zlib and NumPy each have their own errors
        raise _damaged(where, f"{WEIGHTS} cannot be read ({error})") from error
    for layer, shape in layer_shapes(n_features, n_verbs).items():
        for name, expected in ((f"{layer}.weight", shape), (f"{layer}.bias", shape[1:])):
            if name not in weights or weights[name].shape != expected:
                raise _damaged(where, f"{name} in {WEIGHTS} is missing or of the wrong shape")
            if not np.isfinite(weights[name]).all():
                raise _damaged(where, f"{name} in {WEIGHTS} is not finite")
    return weights
