"""How moves are numbered: 0 waits, and the rest go row by row, with the verbs in their order."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

WAIT = 0


def _also_in_kernels(function: Function) -> Function:
    register_jitable(error_model="numpy", forceinline=True)(function)
    vars(function)["py_func"] = function  # by which the kernel cache knows a callee
    return function


@_also_in_kernels
def action_of(row: Any, verb: Any, n_verbs: int) -> Any:
    """The action that applies a verb to a row. Both may be arrays."""
    return 1 + row * n_verbs + verb


@_also_in_kernels
def row_and_verb(action: Any, n_verbs: int) -> tuple[Any, Any]:
    """The inverse of `action_of`. A wait gives row -1."""
    row = action - 1 if n_verbs == 1 else (action - 1) // n_verbs  # a division is slow
    return row, action - 1 - row * n_verbs


def action_count(n_rows: int, n_verbs: int) -> int:
    return int(action_of(n_rows, 0, n_verbs))


def by_row_and_verb(per_action: NDArray[Any], n_verbs: int) -> NDArray[Any]:
    """A view of an array over the actions, without the wait, whose last axes are rows and verbs."""
    return per_action[..., 1:].reshape(*per_action.shape[:-1], -1, n_verbs)
