"""Where jobs run: in this process or in local ones, and what every worker does.

Loky starts the processes clean, so a script needs no `__main__` guard.
"""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

import psutil

from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.options import whole
from resample_gym.user_code.blaming import blame
from resample_gym.user_code.importing import forgetting_imports
from resample_gym.user_code.pickling import UnsendableError, pack, unpack
from resample_gym.user_code.watching import watching

MAX_WORKERS = 1024
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_one_job_at_a_time = threading.Lock()  # the global generators are shared by a worker's threads

Work = Callable[[], Any]


def worker_count(workers: int | None) -> int:
    """By default the cores that this process may use, affinity and container limits included."""
    if workers is not None:
        return whole("workers", workers, 0, MAX_WORKERS)
    import loky

    return int(loky.cpu_count())


def perform(work: Work) -> Any:
    with seeded_global_generators(), watching():
        try:
            return work()
        except SystemExit as error:  # its status would read as a verdict
            raise blame("Your code", error) from error


def perform_like_a_worker(work: Work) -> Any:
    """On a copy where there can be one, so that no state of the user's carries over."""
    with forgetting_imports():
        with suppress(UnsendableError):
            work = _unpacked(pack(work))
        return perform(work)


def perform_packed(packed: bytes) -> Any:
    with _one_job_at_a_time, forgetting_imports():
        return perform(_unpacked(packed))


def _unpacked(packed: bytes) -> Any:
    try:
        return unpack(packed)
    except Exception as error:
        raise UnsendableError(
            f"A worker cannot load your code: {type(error).__name__}: {error}. It needs the "
            "libraries that your code imports."
        ) from error


class Workers:
    """This process alone. A pool and a cluster send their jobs elsewhere."""

    lost: tuple[type[BaseException], ...] = ()  # what a future raises when its worker died
    attempts = 3  # for a job whose worker dies
    remote = False  # such workers hold several jobs each, and this process does none for them

    def capacity(self) -> int:
        """How many jobs to hand out at once. It is 0 while there is no worker."""
        return 1

    def submit(self, work: Work) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(perform_like_a_worker(work))
        return future

    def close(self) -> None:
        pass


def _serve(parent: int, quiet: bool) -> None:
    """Leave Ctrl-C to the parent, never outlive it, and keep out of its output if it does."""

    def watch(process: Any) -> None:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[psutil.Process(parent)], daemon=True).start()
    if quiet and sys.stderr:
        os.dup2(2, 1)
    if sys.stdout:  # a worker is killed in the end, and a buffer would be lost
        sys.stdout = open(1, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115


class LocalPool(Workers):
    """Each process is a pool of its own, since a death breaks every job of its pool."""

    lost = (BrokenExecutor,)

    def __init__(self, size: int) -> None:
        self.size = size
        self.latest: dict[Any, Future[Any]] = {}

    def capacity(self) -> int:
        return self.size

    def submit(self, work: Work) -> Future[Any]:
        import loky

        packed = pack(work)
        for lane in [lane for lane, future in self.latest.items() if future.done()]:
            try:
                return self._hand_over(lane, packed)
            except BrokenExecutor:
                del self.latest[lane]
                lane.shutdown(kill_workers=True)
        # Importing PyTorch looks like a leak to loky, which then renews the idle worker.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
        about_us = os.getpid(), sys.stdout is not sys.__stdout__
        lane = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=about_us, env=_ONE_THREAD)
        return self._hand_over(lane, packed)

    def _hand_over(self, lane: Any, packed: bytes) -> Future[Any]:
        self.latest[lane] = lane.submit(perform_packed, packed)
        return self.latest[lane]

    def close(self) -> None:
        for lane in self.latest:
            lane.shutdown(kill_workers=True)
