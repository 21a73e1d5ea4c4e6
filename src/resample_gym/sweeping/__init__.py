"""`sweep`: evaluate every cell of a grid."""

import logging
from pathlib import Path
from typing import Any

from resample_gym.contest.lookup import attack_names
from resample_gym.runner.executor import Progress, Workplace
from resample_gym.runner.experiment import Experiment, Manifest, digest, read_manifest
from resample_gym.sweeping import first_format
from resample_gym.sweeping.cells import Game, Planner
from resample_gym.sweeping.grid import read_grid
from resample_gym.sweeping.output import is_whole, output_names, tidy_rows, write_results


def sweep(
    file: Path,
    out: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    on_progress: Progress | None = None,
) -> tuple[list[dict[str, Any]], list[Path]]:
    """Run or resume a sweep. Returns the rows of `results.csv` and the files written."""
    grid = read_grid(file)
    held = read_manifest(out)
    if overwrite or not any(Experiment(out).cell_files()):
        held = None
    planner = Planner(grid, held.identity if held else {})
    plan: dict[str, list[str]] = {}  # for each game, what "all attacks" meant when the sweep began
    newer: dict[str, None] = {}

    def attacks_on(game: Game) -> list[str]:
        if grid.attacks:
            return grid.attacks
        fitting = attack_names(game.setting)
        plan[game.key] = _attacks_begun(held, game) or fitting
        newer.update({name: None for name in fitting if name not in plan[game.key]})
        return plan[game.key]

    cells = planner.cells(attacks_on)
    jobs, coordinates = [cell.job for cell in cells], [cell.coordinates for cell in cells]
    identity: dict[str, Any] = {"kind": "sweep", "grid": digest(sorted(job.name for job in jobs))}
    if held is not None and held.version == 1:
        identity |= first_format.fingerprints(planner, cells, held.identity)
    else:
        identity |= planner.fingerprints
    outputs = output_names(coordinates, list(grid.options))
    place = Workplace(out, workers, scheduler, overwrite, on_progress)
    with place.open(identity, outputs, sum(job.weight for job in jobs), plan) as executor:
        if newer:
            logging.getLogger("resample_gym").info(
                f"This sweep keeps the attacks that it began with, which leaves out "
                f"{', '.join(newer)}. A new folder or --overwrite plays them all."
            )
        rows = tidy_rows(coordinates, list(executor.run(jobs, is_whole).values()))
        return rows, write_results(out, rows, list(grid.options))


def _attacks_begun(held: Manifest | None, game: Game) -> list[str]:
    if held is None:
        return []
    names = first_format.all_attacks(game) if held.version == 1 else held.plan.get(game.key)
    return [str(name) for name in names] if isinstance(names, list) else []
