"""Job-machine instances: the paper's, and a user's from CSV, JSON or a mapping."""

import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.errors import InputError, unknown_name
from resample_gym.options import check_keys
from resample_gym.reading.cells import typed_names
from resample_gym.reading.jobs import VERSION, Jobs, Routine, check_instance_version
from resample_gym.reading.jobs.from_csv import jobs_from_csv
from resample_gym.reading.source import Source, opened, show

MAX_PAPER_ROUTINES = 100_000_000


@dataclass(frozen=True, eq=False)
class JobInstance:
    """Jobs, their routines and the routines' machines, as flat arrays.

    Job j has the routines `job_start[j]:job_start[j + 1]`. Routine r has the weight `weights[r]`
    and the machines `routine_machines[routine_start[r]:routine_start[r + 1]]`, which are distinct
    and ascending. They and `target` are indices into `machine_names`.
    """

    job_names: Sequence[Hashable]
    machine_names: Sequence[Hashable]
    target: int
    job_start: NDArray[np.int32]
    routine_start: NDArray[np.int32]
    routine_machines: NDArray[np.int32]
    weights: NDArray[np.float64]


def paper_instance(jobs: int, routines: int) -> JobInstance:
    """Give each routine a machine of its own; a job's first routine also holds the target."""
    if (total := jobs * routines) > MAX_PAPER_ROUTINES:
        raise InputError(f"jobs × routines is {total:,}, and the limit is {MAX_PAPER_ROUTINES:,}.")
    job_start = np.arange(0, total + 1, routines, dtype=np.int32)
    # Each job's block is its first machine, the target, then its other machines.
    machines = job_start[:-1, None] + np.insert(np.arange(routines, dtype=np.int32), 1, 0)
    machines[:, 1] = total
    routine_start = np.arange(total + 1, dtype=np.int32)
    routine_start[1:].reshape(jobs, -1)[:] += np.arange(1, jobs + 1, dtype=np.int32)[:, None]
    arrays = job_start, routine_start, machines.ravel(), np.ones(total)
    return JobInstance(range(jobs), range(total + 1), total, *arrays)


def load_instance(
    source: str | os.PathLike[str] | Mapping[str, Any] | JobInstance, target: Hashable | None = None
) -> JobInstance:
    """Load an instance from a CSV or JSON file or a mapping, or check a `JobInstance`.

    A mapping is `{"target": machine, "jobs": {job: [routine, ...]}}`, where a routine is a list of
    machines or `{"machines": [...], "weight": 2.5}`. `target` names or overrides the target.
    """
    if isinstance(source, JobInstance):
        instance = _checked(source)
        if target is None:
            return instance
        return replace(instance, target=_find_machine(instance.machine_names, target))
    if isinstance(source, Mapping):
        return _pack(*_jobs_from_mapping(source), target)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"An instance is a CSV or JSON file or a mapping, not {show(source)}.")
    with opened(source) as file:
        is_json = file.text.lstrip().startswith(("{", "[")) or file.suffix == ".json"
        jobs, named_target = _jobs_from_json(file) if is_json else jobs_from_csv(file, target)
        instance = _pack(jobs, named_target, target)
        names = [list(map(str, each)) for each in (instance.job_names, instance.machine_names)]
        file.note_encoding(chain(*names))
        for each in names:
            file.note_lookalikes(each)
    return replace(instance, job_names=typed_names(names[0]), machine_names=typed_names(names[1]))


def _jobs_from_json(file: Source) -> tuple[Jobs, Hashable | None]:
    """The jobs and the target of a JSON file, with every name as text."""
    jobs, target = _jobs_from_mapping(file.json(object_pairs_hook=_without_repeats))
    for machines, _ in chain.from_iterable(jobs.values()):
        machines[:] = [str(name).strip() for name in machines]
    return jobs, None if target is None else str(target).strip()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key.strip() in mapping:
            raise InputError(f"the key {show(key)} appears twice in one object.")
        mapping[key.strip()] = value
    return mapping


def _jobs_from_mapping(content: object) -> tuple[Jobs, Hashable | None]:
    if not isinstance(content, Mapping):
        raise InputError(f'An instance is a mapping with "jobs" and "target", not {show(content)}.')
    check_instance_version(content.get("version", VERSION))
    if "jobs" not in content:
        raise InputError(f'An instance needs the key "jobs", but has only {show(list(content))}.')
    listed = dict(enumerate(content["jobs"])) if _has_items(content["jobs"]) else content["jobs"]
    if not isinstance(listed, Mapping) or not listed:
        raise InputError(f'"jobs" must map or list at least one job, but it is {show(listed)}.')
    jobs: Jobs = {job: [] for job in listed}
    for job, routines in listed.items():
        if not _has_items(routines):
            raise InputError(f"Job {show(job)} needs a list of routines, not {show(routines)}.")
        for number, routine in enumerate(routines, 1):
            try:
                jobs[job].append(_routine(routine))
            except InputError as error:
                raise InputError(f"Job {show(job)}, routine {number}: {error}") from None
    target = content.get("target")
    return jobs, None if target is None else _machine(target)


def _has_items(value: Any) -> bool:
    is_list = isinstance(value, list | tuple | range | np.ndarray) and getattr(value, "ndim", 1) > 0
    return is_list and len(value) > 0


def _routine(routine: Any) -> Routine:
    machines, weight = routine, 1.0
    if isinstance(routine, Mapping):
        # A misspelt "weight" must not leave the weight at 1.
        check_keys("key", routine, ["machines", "weight", "name", "description"])
        machines, weight = routine.get("machines"), routine.get("weight", 1.0)
    if isinstance(machines, set | frozenset):
        machines = sorted(machines, key=repr)  # A set's own order changes from run to run.
    if not _has_items(machines):
        raise InputError(f"expected a list of at least one machine, not {show(machines)}.")
    weight = weight.item() if isinstance(weight, np.generic) else weight
    is_number = isinstance(weight, Real) and not isinstance(weight, bool)
    if not (is_number and 0 < weight <= sys.float_info.max):
        raise InputError(f"the weight must be a positive, finite number, not {show(weight)}.")
    return list(map(_machine, machines)), float(weight)


def _machine(name: Any) -> Hashable:
    name = name.item() if isinstance(name, np.generic) else name
    if isinstance(name, float) and name.is_integer():
        return int(name)
    if isinstance(name, tuple):
        return tuple(map(_machine, name))
    if name is None or isinstance(name, bool | float) or not isinstance(name, Hashable):
        raise InputError(f"a machine's name is text or a whole number, not {show(name)}.")
    if isinstance(name, str) and not name.strip():
        raise InputError("a machine's name is blank.")
    return name


def _pack(jobs: Jobs, named_target: Hashable | None, target: Hashable | None) -> JobInstance:
    index: dict[Hashable, int] = {}
    machines, weights = zip(*chain.from_iterable(jobs.values()), strict=True)
    members = [sorted({index.setdefault(name, len(index)) for name in each}) for each in machines]
    instance = JobInstance(
        job_names=tuple(jobs),
        machine_names=tuple(index),
        target=_find_machine(tuple(index), named_target if target is None else target),
        job_start=np.cumsum([0, *map(len, jobs.values())], dtype=np.int32),
        routine_start=np.cumsum([0, *map(len, members)], dtype=np.int32),
        routine_machines=np.fromiter(chain.from_iterable(members), np.int32),
        weights=np.array(weights, np.float64),
    )
    return _checked(instance)


def _find_machine(names: Sequence[Hashable], target: Hashable | None) -> int:
    if target is None:
        advice = 'Add a "target" column or key to it, or set the option target.'
        raise InputError(f"The instance names no target machine. {advice}")
    if not isinstance(target, bool) and target in names:
        return names.index(target)
    # A command line cannot tell the name 7 from the name "7".
    spelled = list(map(str, names))
    if str(target) in spelled:
        return spelled.index(str(target))
    if len(names) > 30:
        raise InputError(f"The target machine {show(target)} is in no routine.")
    raise unknown_name("target machine", target, names)


def _checked(instance: JobInstance) -> JobInstance:
    """Hold an instance to its invariants, since compiled code indexes with it unchecked."""

    def require(holds: object, rule: str) -> None:
        if not holds:
            raise InputError(f"In a job-machine instance, {rule}.")

    kinds = {"job_start": "int32", "routine_start": "int32", "routine_machines": "int32"}
    for name, kind in (kinds | {"weights": "float64"}).items():
        array = getattr(instance, name)
        is_flat = isinstance(array, np.ndarray) and array.ndim == 1
        require(is_flat and array.dtype == kind and array.size, f"{name} is a flat {kind} array")
    members, weights = instance.routine_machines, instance.weights
    for name, starts, count, end in (
        ("job_start", instance.job_start, len(instance.job_names), len(weights)),
        ("routine_start", instance.routine_start, len(weights), len(members)),
    ):
        spans = len(starts) == count + 1 and starts[0] == 0 and starts[-1] == end
        rises = (starts[1:] > starts[:-1]).all()
        require(spans and rises, f"{name} has {count + 1} entries that rise from 0 to {end}")
    machines = len(instance.machine_names)
    require(members.min() >= 0 and members.max() < machines, "routine_machines are machine indices")
    ascends = members[1:] > members[:-1]
    ascends[instance.routine_start[1:-1] - 1] = True
    require(ascends.all(), "each routine's machines are distinct and ascending")
    with np.errstate(over="ignore", invalid="ignore"):
        require(weights.min() > 0 and np.isfinite(weights.sum()), "weights are positive and finite")
    is_index = isinstance(instance.target, Integral) and 0 <= instance.target < machines
    require(is_index, "target is a machine index")
    return instance
