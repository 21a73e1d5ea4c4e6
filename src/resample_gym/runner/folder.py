"""What holds for the output folder of every command.

One run uses it at a time. The same command goes on with an interrupted run, and shows a finished
one again. Only `--overwrite` replaces a finished run or another one, and nothing replaces a file
of the user's.
"""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from resample_gym.errors import InputError
from resample_gym.files import make_output_folder, scratch_target

LOCK = ".resample-gym.lock"


@contextmanager
def claim_folder(folder: Path, outputs: Iterable[str]) -> Iterator[None]:
    """Create and lock a folder, and clear away half-written copies of the files `outputs`.

    The system drops the lock when its holder dies, and filelock closes it in forked children.
    """
    make_output_folder(folder)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
        except Timeout:
            raise InputError(f"Another run is using the folder {folder} right now.") from None
        except OSError:  # some network file systems have no locks
            pass
        stack.callback(_remove_lock, folder / LOCK, os.getpid())
        for path in (folder / name for name in outputs):
            for scratch in path.parent.glob(".*.tmp"):
                if scratch_target(scratch) == path.name:
                    scratch.unlink()
        yield


def _remove_lock(path: Path, holder: int) -> None:
    """This is safe while the lock is held: filelock does not accept one on a removed file."""
    if os.getpid() == holder:
        with suppress(OSError):
            path.unlink()


def announce(folder: Path, finished: bool) -> None:
    """Say that the folder holds the very run that is asked for."""
    logging.getLogger("resample_gym").info(
        f"The run in {folder} is finished, so its result is shown again. --overwrite repeats it."
        if finished
        else f"Going on with the interrupted run in {folder}."
    )


def another_experiment(folder: Path, differences: Iterable[str]) -> InputError:
    return InputError(
        f"The folder {folder} holds another experiment, which differs in: "
        f"{', '.join(differences)}. It stays as it is: choose another folder, or replace it with "
        "--overwrite."
    )
