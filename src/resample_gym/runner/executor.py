"""Run jobs in this process, on local ones or on Dask, and save an experiment's cells."""

import logging
import multiprocessing
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from resample_gym.errors import InputError
from resample_gym.runner.cluster import Cluster
from resample_gym.runner.experiment import Experiment, open_experiment
from resample_gym.runner.folder import announce
from resample_gym.runner.workers import (
    LocalPool,
    Work,
    Workers,
    perform_like_a_worker,
    worker_count,
)
from resample_gym.user_code.pickling import UnsendableError

PATIENCE_SECONDS = 30.0

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Job:
    """`work()` gives the same result wherever it runs. A cell's result is JSON values."""

    name: str
    title: str
    work: Work
    weight: float = 1.0  # its share of the progress bar


@contextmanager
def start_workers(workers: int | None, scheduler: str | None = None) -> Iterator[Workers]:
    """`workers` processes beside this one, by default one for each core, or else a cluster.

    Local processes start with their first job, so a finished experiment starts none.
    """
    chosen: Workers
    if scheduler is not None:
        if not scheduler.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
        if workers is not None:
            raise InputError("Give --workers or --scheduler, not both: a cluster has its own.")
        chosen = Cluster(scheduler)
    else:
        size = worker_count(workers)
        childless = multiprocessing.current_process().daemon  # as in a `multiprocessing.Pool`
        chosen = LocalPool(size) if size and not childless else Workers()
    with closing(chosen):
        yield chosen


def run_jobs(jobs: Iterable[Job], workers: Workers, advice: str = "") -> Iterator[tuple[Job, Any]]:
    """Yield each job with its result as it ends. One that kills its workers is reported last."""
    waiting = deque(jobs)
    fatal: list[Job] = []
    running: dict[Future[Any], Job] = {}
    deaths: Counter[str] = Counter()
    latest, patience = time.monotonic(), PATIENCE_SECONDS
    while waiting or running:
        capacity = workers.capacity()
        while waiting and len(running) < max(capacity, 1):
            # A remote worker takes all its jobs with it, so each of them is tried again alone.
            company = [waiting[0], *running.values()]
            if workers.remote and running and any(deaths[job.name] for job in company):
                break
            running[_submit(workers, waiting[0].work)] = waiting[0]
            waiting.popleft()
        finished = wait(running, min(2, patience), FIRST_COMPLETED).done
        for future in sorted(finished, key=lambda future: future.exception() is not None):
            job, error = running.pop(future), future.exception()
            if isinstance(error, workers.lost):
                deaths[job.name] += 1
                (waiting if deaths[job.name] < workers.attempts else fatal).append(job)
            elif isinstance(error, UnsendableError) and not workers.remote:
                yield job, perform_like_a_worker(job.work)
            else:
                yield job, future.result()
        if finished:
            latest, patience = time.monotonic(), PATIENCE_SECONDS
        elif time.monotonic() - latest >= patience:
            awaited = _titles([*running.values()]) if capacity else "the cluster to get a worker"
            logging.getLogger("resample_gym").info(f"Waiting for {awaited}, {patience:g} s so far.")
            patience *= 4
    if fatal:
        raise InputError(
            f"Workers died on every try of {_titles(fatal)}: it may crash, end its process or run "
            f"out of memory. {advice}".strip()
        )


def _submit(workers: Workers, work: Work) -> Future[Any]:
    try:
        return workers.submit(work)
    except UnsendableError as error:
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _titles(jobs: Sequence[Job]) -> str:
    return jobs[0].title + (f" (and {len(jobs) - 1} more)" if len(jobs) > 1 else "")


@dataclass
class Executor:
    """Runs cells in as many rounds as needed. `total` is the weight of all rounds together."""

    experiment: Experiment
    workers: Workers
    total: float
    on_progress: Progress | None
    done: float = 0.0

    def run(
        self, jobs: Sequence[Job], is_whole: Callable[[Any], bool] = lambda result: True
    ) -> dict[str, Any]:
        """The results by name. They are read back from disk, so a resumed run sees the same.

        A cell whose file is damaged, or whose result fails `is_whole`, is played again.
        """
        stored = ((job, self.experiment.load(job.name)) for job in jobs)
        waiting = [job for job, result in stored if result is None or not is_whole(result)]
        self._advance(sum(job.weight for job in jobs) - sum(job.weight for job in waiting), "")
        advice = "The other cells are saved, and the same command resumes."
        for job, result in run_jobs(waiting, self.workers, advice):
            self.experiment.save(job.name, result)
            self._advance(job.weight, job.title)
        return {job.name: self.experiment.load(job.name) for job in jobs}

    def _advance(self, weight: float, note: str) -> None:
        self.done += weight
        if self.on_progress:
            self.on_progress(min(self.done / self.total, 1.0), note)


@dataclass(frozen=True)
class Workplace:
    """Where a command writes and works. Without `out`, nothing is kept."""

    out: Path | None
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    on_progress: Progress | None = None

    @contextmanager
    def open(
        self,
        identity: Mapping[str, Any],
        outputs: Sequence[str],
        total: float,
        plan: Mapping[str, Any] | None = None,
    ) -> Iterator[Executor]:
        """Start the workers, and begin the experiment or go on with it: see `open_experiment`."""
        with start_workers(self.workers, self.scheduler) as pool, ExitStack() as stack:
            if self.out is None:
                experiment = Experiment(Path(stack.enter_context(TemporaryDirectory())))
            else:
                opened = open_experiment(self.out, identity, outputs, self.overwrite, plan)
                experiment = stack.enter_context(opened)
                if any(experiment.cell_files()):
                    announce(self.out, (self.out / outputs[0]).exists())
            yield Executor(experiment, pool, total, self.on_progress)
