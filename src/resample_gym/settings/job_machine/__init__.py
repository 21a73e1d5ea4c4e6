"""Jobs on machines."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.games import Briefing, Games
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout, require_memory
from resample_gym.options import Choice, File, Whole, option
from resample_gym.reading.jobs.instances import JobInstance, load_instance, paper_instance
from resample_gym.rendering.scene import MAX_SIDE, Grid, Ink, part
from resample_gym.settings.audit_games import AuditGames
from resample_gym.settings.contract import Hooks, Setting, capped_ceiling
from resample_gym.settings.graphs.adjacency import block_starts
from resample_gym.settings.job_machine import dynamics

_BYTES_PER_ROUTINE = 160  # while the indexes are built


@dataclass(kw_only=True, eq=False)
class JobMachine(Setting):
    """The adversary deletes machines to crowd jobs onto one target machine.

    A job has routines, each a set of machines with a weight, and uses one of its surviving
    routines, drawn by weight. Deleting a machine removes every routine that holds it and touches
    the jobs that were using one. In the default instance each routine has a machine of its own, and
    each job's first routine also holds the target. See sections 4.2 and 5.2 of the paper.

    ## Actions

    With `moves="job"` there is a row for each job. Each verb deletes the first machine, other
    than the target, of one of the job's routines:

    - `evict`: the one in use
    - `trim`: the first unused one without the target
    - `cut`: the first unused one with the target

    With `moves="machine"` there is a row for each machine, and the verb is `delete`.

    A move is refused if it has nothing to delete, or if it would delete the target, remove some
    job's last routine, or lift the static load above the cap. The mask marks all of these.

    ## Observation

    `hit` says that the job is on the target. A machine's row describes the first job that can use
    the machine. After the common features:

    - `chance`: the job's chance of the target if it were drawn now
    - `routines`: the share of the job's routines that survive
    - `users`: machine rows only: the share of all jobs that use the machine
    - `evicts`, `trims`, `cuts`: machine rows only: that verb on the job would delete it

    ## Reward

    With `measure="target"` the load is the number of jobs on the target, and the static load is
    the sum of their chances. With `measure="recourse"` the load is the number of touches so far,
    and the `load` feature is over the horizon. The static load and the cap remain the target's,
    so there is no bias.
    """

    name = "job-machine"
    title = "Jobs on machines"
    # No game of a size that the audit can afford decides here, so a small one only compares.
    audit_games = AuditGames(
        size="jobs",
        home={"jobs": 8, "routines": 8, "horizon": 255},
        training={"jobs": 16, "routines": 16, "horizon": 511},
    )
    hooks = Hooks.of(dynamics)

    jobs: int = option(16, "the number of jobs in the default instance", Whole())
    routines: int = option(16, "the routines of each job in the default instance", Whole())
    instance: Any = option(
        None, "CSV or JSON, or a mapping, in place of the default instance", File()
    )
    target: Any = option(None, "the target machine of `instance`, if it is not the one named there")
    moves: str = option("job", "what a row is", Choice("job", "machine"))
    measure: str = option("target", "what the load is", Choice("target", "recourse"))
    static_cap: float | None = 2.0
    horizon: int = 511

    shop: JobInstance = field(init=False, repr=False)

    def prepare(self) -> None:
        if self.instance is not None:
            self.shop = load_instance(self.instance, self.target)
        elif self.target is not None:
            raise InputError("target names a machine of instance=, and no instance is given.")
        else:
            size = f"{self.jobs:,} jobs of {self.routines:,} routines"
            require_memory(_BYTES_PER_ROUTINE * self.jobs * self.routines, size)
            self.shop = paper_instance(self.jobs, self.routines)
        self.n_objects = len(self.shop.job_names)
        self.own_features = ("chance", "routines")
        if self.moves == "job":
            self.n_rows, self.verbs = self.n_objects, ("evict", "trim", "cut")
        else:
            self.n_rows, self.verbs = len(self.shop.machine_names), ("delete",)
            self.own_features += ("users", "evicts", "trims", "cuts")
        self._shared = _index(self.shop)

    def layout(self) -> Layout:
        return Layout(
            dynamics.Shop,
            by_machine=self.moves == "machine",
            counts_recourse=self.measure == "recourse",
            alive=len(self.shop.weights),
            deleted=len(self.shop.machine_names),
            cursor=2 * self.n_objects + 1,
            effect=self.n_actions,
            **dict.fromkeys(("count", "total", "on_target", "stale"), self.n_objects),
            **dict.fromkeys(("chance", "surviving"), self.n_objects),
            **self._shared,
        )

    def row_objects(self) -> NDArray[Any]:
        if self.moves == "job":
            return super().row_objects()
        index = self._shared
        firsts = index["machine_routines"].take(index["machine_start"][:-1], mode="clip")
        return np.asarray(index["routine_job"][firsts])

    @property
    def load_scale(self) -> float:
        return self.horizon if self.measure == "recourse" else self.n_objects

    @property
    def has_bias(self) -> bool:
        return self.measure == "target"

    @property
    def counts_hits(self) -> bool:
        return self.measure == "target"

    @property
    def has_exact_chances(self) -> bool:
        return self.moves == "job"

    def view(self, games: Games, index: int) -> Grid:
        """Each job as a line of its routines."""
        state, n = games.state, self.n_objects
        starts = state["job_start"][: MAX_SIDE + 1]
        inks = np.zeros((len(starts) - 1, min(np.diff(starts).max(), MAX_SIDE)), int)
        for job, row in enumerate(inks):
            own = slice(starts[job], starts[job + 1])
            holds_target, in_use = state["has_target"][own] != 0, games.game["outcome"][index, job]
            full = np.where(holds_target, Ink.HOPE, Ink.PLAIN) * state["alive"][index, own]
            full[in_use] = Ink.HIT if holds_target[in_use] else Ink.OWNED
            # Where routines share a tile, the strongest ink shows.
            np.maximum.at(row, np.arange(len(full)) * min(len(row), len(full)) // len(full), full)
        key = {
            Ink.HIT: "on the target",
            Ink.HOPE: "would be",
            Ink.OWNED: "in use",
            Ink.PLAIN: "spare",
        }
        return Grid(f"Jobs{part(len(inks), n)} and their routines", key, inks)

    def ceiling(self, briefing: Briefing) -> float | None:
        return capped_ceiling(briefing)

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        if self.moves == "machine":
            return super().tuning(briefing)
        # Most trims and cuts do lasting harm, so a learner must start out rarely making them.
        return {"initial_logits": (3, 0, -3, -6), "exploration": 0.04, "value_gain": 0.06}


def _index(shop: JobInstance) -> dict[str, Any]:
    """The fields of `dynamics.Shop` that never change."""
    n_jobs, n_routines = len(shop.job_names), len(shop.weights)
    machines, sizes = shop.routine_machines, np.diff(shop.routine_start)
    routine_job = np.repeat(np.arange(n_jobs, dtype=np.int32), np.diff(shop.job_start))
    owner = np.repeat(np.arange(n_routines, dtype=np.int32), sizes)
    is_target = machines == shop.target
    has_target = np.zeros(n_routines, np.int8)
    has_target[owner[is_target]] = 1
    first_machine = np.full(n_routines, -1, np.int32)
    others, their_routines = machines[~is_target], owner[~is_target]
    leads = np.diff(their_routines, prepend=-1) > 0
    first_machine[their_routines[leads]] = others[leads]

    deletable = np.flatnonzero(first_machine >= 0)
    shelf = 2 * routine_job[deletable] + has_target[deletable]
    by_machine = np.argsort(machines, kind="stable")
    machine_routines, in_order = owner[by_machine], machines[by_machine]
    shared = (np.diff(in_order) == 0) & (np.diff(routine_job[machine_routines]) != 0)
    total = np.bincount(routine_job, shop.weights, n_jobs)
    on_target = np.bincount(routine_job, shop.weights * has_target, n_jobs)
    return {
        "whole_weights": bool(
            np.all(shop.weights == np.floor(shop.weights)) and total.max() < 2**53
        ),
        "private_machines": not np.any(shared & (in_order[1:] != shop.target)),
        "target": shop.target,
        "initial_static_load": float(np.sum(on_target / total)),
        "job_start": shop.job_start,
        "routine_start": shop.routine_start,
        "routine_machines": machines,
        "machine_start": block_starts(len(shop.machine_names), machines),
        "machine_routines": machine_routines,
        "routine_job": routine_job,
        "weight": shop.weights,
        "has_target": has_target,
        "first_machine": first_machine,
        "shelves": deletable[np.argsort(shelf, kind="stable")].astype(np.int32),
        "shelf_start": block_starts(2 * n_jobs, shelf),
        "initial_total": total,
        "initial_on_target": on_target,
    }
