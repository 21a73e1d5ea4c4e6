"""The threads that play a batch: the caller, and any helpers.

Helpers poll, since waking one takes as long as a step of 256 games. The caller takes over the games
of one that is late.
"""

import ctypes
import os
import sys
import threading
import weakref
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from resample_gym.engine import batch
from resample_gym.kernels.compiling import entry, hook_address
from resample_gym.kernels.tables import CACHE_LINE, Layout, Table, aligned_floats

# Bytes of a batch's observations. More would push the games' state out of the cache, so each is
# built in scratch, if it is small enough to stay there, and then streamed to memory.
_STREAM_FROM, _LARGEST_STAGED = 2**21, 2**16
_LARGEST_KEPT = 2**23 - 2**12  # floats; glibc ignores a block of 32 MB or more


class Threads:
    """`play` is `batch.play_all` for one table of games. It holds addresses: never copy it."""

    def __init__(self, game: Table, obs_size: int, threads: int, keep_gil: bool) -> None:
        count = len(game.records)
        # A failed bounds check would end a helper, and the caller would wait for its chunk.
        threads = 1 if numba.config.BOUNDSCHECK else min(threads, count, os.cpu_count() or 1)
        streams = count * 4 * obs_size >= _STREAM_FROM and 4 * obs_size <= _LARGEST_STAGED
        # Having freed a block, glibc keeps twice as much at hand. Else each step may hand the last
        # observations back to the system and fault new ones in, at half the speed.
        np.empty(min(4 * count * obs_size, _LARGEST_KEPT), np.float32)
        features = 4 * game["batch_size"].shape[1] if threads > 1 else 0
        layout = Layout(
            batch.Batch,
            play_chunk=hook_address(batch.play_chunk),
            share_out=hook_address(batch.share_out if threads > 1 else None),
            give_way=_give_way() if threads > 1 else 0,
            n_threads=threads,
            counters=batch.THREADS + batch.APART * threads,
            batch_features=_scratch(threads, features),
            staged=_scratch(threads, obs_size if streams else 0),
            **dict.fromkeys(("actions", "chosen", "obs", "masks", "figures"), 0),
        )
        self._batch = table = Table(layout, 1)
        table["address"][:] = table.address
        kernel = entry(batch.play_all, keep_gil=keep_gil and threads == 1)
        self.play: Callable[..., int] = partial(kernel, game.address, table.address)
        self._helpers = _Helpers(game.address, table) if threads > 1 else None
        if self._helpers:
            self.play = partial(self._helpers.join_in, self.play)
            weakref.finalize(self, self._helpers.dismiss)

    def close(self) -> None:
        """End the helpers. A later call starts new ones."""
        if self._helpers:
            for thread in self._helpers.dismiss():
                thread.join()


class _Helpers:
    """Threads that start on first use, and again after a fork. None keeps the games alive."""

    def __init__(self, first_game: int, table: Table) -> None:
        self._first_game, self._table = first_game, table
        self._kernel: Any = entry(batch.help_out)
        self._process: int | None = None
        self._bells: dict[threading.Thread, SimpleQueue[bool]] = {}
        self._asleep: set[SimpleQueue[bool]] = set()

    def join_in(self, play: Callable[..., int], *arguments: Any) -> int:
        if self._process != os.getpid():
            self._start()
        for bell in tuple(self._asleep):
            if bell.empty():
                bell.put(True)
        return play(*arguments)

    def dismiss(self) -> list[threading.Thread]:
        self._process = None
        self._table["counters"][0, batch.DISMISSED] = 1
        for bell in self._bells.values():
            bell.put(False)
        return [thread for thread in self._bells if thread.is_alive()]

    def _start(self) -> None:
        for thread in self.dismiss():  # of a start that was interrupted
            thread.join()
        self._table["counters"][0, batch.DISMISSED] = 0
        self._bells, self._asleep = {}, set()
        for number in range(1, self._table["n_threads"][0]):
            bell: SimpleQueue[bool] = SimpleQueue()
            name = f"resample-gym-{number}"
            thread = threading.Thread(None, self._serve, name, (number, bell), daemon=True)
            self._bells[thread] = bell
            thread.start()
        self._process = os.getpid()

    def _serve(self, number: int, bell: "SimpleQueue[bool]") -> None:
        wanted = True
        while wanted:
            self._kernel(self._first_game, self._table.address, number)
            self._asleep.add(bell)
            wanted = bell.get()
            self._asleep.discard(bell)


def _scratch(threads: int, size: int) -> NDArray[Any]:
    """Room for `size` floats a thread. Each part starts on a cache line, well clear of the last."""
    per_line = CACHE_LINE // 4
    floats = aligned_floats(size and threads * (size // per_line + 3) * per_line)
    floats[:] = 0
    return floats


def _give_way() -> int:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0
