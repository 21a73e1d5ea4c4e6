"""Copy a user's live object so that the copy can run on without touching the original."""

import copy
import io
import logging
import pickle
import random
import threading
from types import CellType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from resample_gym.user_code.pickling import GLOBAL_GENERATORS, Call

Value = TypeVar("Value")

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_SHARED = (
    *(type, FunctionType, ModuleType, logging.Logger, io.IOBase, random.SystemRandom),
    *(type(threading.Lock()), type(threading.RLock())),
)


def duplicate(value: Value, rng: np.random.Generator | None = None) -> Value:
    """A deep copy. With `rng`, each generator in it is seeded anew, and so has another future.

    Unlike `copy.deepcopy` it follows closures, and it is some ten times as fast on plain data.
    """
    buffer, kept = io.BytesIO(), list[Any]()
    try:
        _Writer(buffer, kept, rng).dump(value)
        buffer.seek(0)
        twin: Value = _Reader(buffer, kept).load()
    except Exception:  # the object may know how to copy what no pickle can hold
        copies: dict[int, Any] = {}
        twin = copy.deepcopy(value, copies)
        for each in copies.values():
            if rng and isinstance(each, GENERATORS):
                _reseed(each, rng)
    return twin


def _reseed(generator: Any, rng: np.random.Generator) -> None:
    if isinstance(generator, np.random.Generator):
        generator = generator.bit_generator
    seed = int(rng.integers(2**32))
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seed).state
    else:
        generator.seed(seed)


def _kept(index: int) -> Any:
    """Stands in the pickle for an object that is handed over as it is; see `_Reader`."""


def _fill_cell(cell: CellType, contents: list[Any]) -> None:
    (cell.cell_contents,) = contents


def _with_state(
    function: FunctionType, closure: tuple[CellType, ...], defaults: tuple[Any, ...]
) -> FunctionType:
    twin = FunctionType(function.__code__, function.__globals__, None, defaults, closure)
    twin.__kwdefaults__ = function.__kwdefaults__
    vars(twin).update(vars(function))
    return twin


class _Writer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, kept: list[Any], rng: np.random.Generator | None) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.kept, self.rng = kept, rng

    def reducer_override(self, value: Any) -> Any:
        if value is _kept:
            return NotImplemented
        if type(value) is FunctionType and (value.__closure__ or value.__defaults__):
            return _with_state, (self._keep(value), value.__closure__, value.__defaults__)
        if type(value) is CellType:
            return CellType, (), [value.cell_contents], None, None, _fill_cell
        if isinstance(value, _SHARED) or id(value) in GLOBAL_GENERATORS:
            return self._keep(value).call
        if self.rng and isinstance(value, GENERATORS):
            twin = copy.deepcopy(value)
            _reseed(twin, self.rng)
            return self._keep(twin).call
        return NotImplemented

    def _keep(self, value: Any) -> Call:
        self.kept.append(value)
        return Call(_kept, len(self.kept) - 1)


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, kept: list[Any]) -> None:
        super().__init__(file)
        self.kept = kept

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _kept.__name__):
            return self.kept.__getitem__
        return super().find_class(module, name)
