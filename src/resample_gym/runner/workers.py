"""Where jobs run: what every kind of worker does, and the kind that is this process."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.options import whole
from resample_gym.user_code.blaming import blame
from resample_gym.user_code.importing import forgetting_imports
from resample_gym.user_code.pickling import UnsendableError, pack, unpack
from resample_gym.user_code.watching import watching

MAX_WORKERS = 1024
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
