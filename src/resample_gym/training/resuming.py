"""Whether a folder holds the run that is asked for. `runner.folder` has the rule."""

import warnings
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from resample_gym.adversaries.naming import names_code
from resample_gym.adversaries.storage import (
    CHECKPOINT,
    MANIFEST,
    Adversary,
    holds_array,
    load_adversary,
)
from resample_gym.errors import InputError
from resample_gym.files import named_file_digests, read_json
from resample_gym.learning.folder import FILES, forget_run, own_files
from resample_gym.learning.recipe import UNSAID, Recipe, Tuning
from resample_gym.runner.contenders import adversary_fingerprint, load_contender
from resample_gym.runner.folder import announce, another_experiment, claim_folder
from resample_gym.settings import built_in_name
from resample_gym.settings.custom.registry import find_system
from resample_gym.user_code.fingerprints import fingerprint

Notes = dict[str, Any]
_WRITTEN_OUT = str, Real, PathLike, list, tuple, dict, type(None)  # options that a recipe holds


def recipe_to_follow(folder: Path, resume: bool) -> Notes:
    """The stored one, if it is to supply the defaults: those of another release may differ."""
    with suppress(AttributeError, KeyError, TypeError, ValueError):
        stored = read_json(folder / MANIFEST) or {}
        if resume or stored["history"].get("release") != version("resample-gym"):
            return dict(stored["recipe"])
    return {}


def origin_of(recipe: Recipe, start: Adversary | None) -> Notes:
    """For a run's history: the release, and fingerprints of what its recipe only names."""
    defender = recipe.options.get("defender") if recipe.defender is None else recipe.defender
    found: Notes = {}
    if defender is not None and (code := load_contender(defender).code):
        found["defender"] = code
    if not built_in_name(recipe.setting):
        found["system"] = fingerprint(find_system(recipe.setting)[0], "system")
    if callable(recipe.imitate) or names_code(str(recipe.imitate)):
        found["script to imitate"] = fingerprint(recipe.imitate, "attack")
    if files := named_file_digests(recipe.options):
        found["input file"] = files
    if start:
        found["adversary to start from"] = adversary_fingerprint(start)
    for key, value in recipe.options.items():
        # A recipe has only the text of an object. A graph's copy lacks the caches that use fills.
        if key != "defender" and not isinstance(value, _WRITTEN_OUT):
            found[key] = fingerprint(value.copy() if hasattr(value, "adj") else value, "system")
    return {"release": version("resample-gym"), **({"code": found} if found else {})}


def seed_folders(out: Path, recipe: Recipe) -> dict[Path, Recipe]:
    """With several seeds, each has a run of its own in a subfolder."""
    seeds = range(recipe.seed, recipe.seed + recipe.seeds) if recipe.seeds > 1 else ()
    return {out / f"seed-{seed}": replace(recipe, seed=seed, seeds=1) for seed in seeds}


def run_in(folder: Path) -> Adversary | None:
    if (files := own_files(folder)) and folder / MANIFEST not in files:
        raise another_experiment(folder, [files[0].name])
    return load_adversary(folder) if files else None


def make_way(
    out: Path, recipe: Recipe, tuning: Tuning, origin: Notes, overwrite: bool
) -> Adversary | None:
    """This very run, if the folder holds it and it stays. Another is refused or forgotten."""
    seeds = seed_folders(out, recipe)
    for folder in (out, *seeds):
        own_files(folder)  # which refuses the user's files before anything is removed
    try:
        earlier = _this_run(out, recipe.describe(tuning), origin)
    except InputError:
        if not overwrite:
            raise
        earlier = None
    is_ours = earlier and earlier.history.get("release") == origin["release"]
    is_damaged = (out / CHECKPOINT).exists() and not holds_array(out / CHECKPOINT, "notes")
    if overwrite and (is_damaged or not (earlier and is_ours and not earlier.finished)):
        earlier = None
        for folder in filter(Path.exists, seeds):
            with claim_folder(folder, FILES):
                forget_run(folder, keep_adversary=False)
    for folder, single in seeds.items() if not (earlier and earlier.finished) else ():
        if (begun := _this_run(folder, single.describe(tuning), origin)) and begun.finished:
            raise another_experiment(folder, ["seeds"])
    if earlier is None:
        forget_run(out, keep_adversary=True)  # until the first checkpoint replaces it
        return None
    announce(out, earlier.finished)
    if "code" in origin and "code" not in earlier.history:
        warnings.warn(
            f"The run in {out} does not record the code that it was made with. If you have "
            "edited that since, start again with --overwrite.",
            stacklevel=1,
        )
    return earlier


def _this_run(folder: Path, recipe: Notes, origin: Notes) -> Adversary | None:
    """What a later release has added to recipes is not compared, nor what the run itself chose."""
    if (earlier := run_in(folder)) is None:
        return None
    stored = {**recipe, **UNSAID, **earlier.recipe}
    if isinstance(tuning := stored["tuning"], dict):
        stored["tuning"] = {**recipe["tuning"], **tuning}
    if isinstance(options := stored["options"], dict):
        chosen = {"attack_deadline", "sight"} - recipe["options"].keys()
        stored["options"] = {key: value for key, value in options.items() if key not in chosen}
    for key in ("setting", "defender"):  # a class can be named in several ways
        if str(stored[key]).rpartition(":")[2] == str(recipe[key]).rpartition(":")[2]:
            stored[key] = recipe[key]
    changed = [
        key if isinstance(value, dict) else f"{key} ({stored[key]!r}, not {value!r})"
        for key, value in {**UNSAID, **recipe}.items()
        if stored[key] != value
    ]
    if isinstance(code := earlier.history.get("code"), dict):
        changed += [part for part in code if code[part] != origin.get("code", {}).get(part)]
    if changed or (earlier.finished and not earlier.score):  # as one that `risk` has saved
        raise another_experiment(folder, changed or ["the command"])
    return earlier
