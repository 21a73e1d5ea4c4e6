"""Chains: many lists over one set of items, with constant-time moves between them.

Each list is a ring through its own sentinel, and an item in no list is a ring by itself, so
nothing here branches.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.kernels.compiling import entry, kernel
from resample_gym.kernels.structs import Ints, Longs, Struct
from resample_gym.kernels.tables import Layout, Table


class Chains(Struct):
    n_lists: int
    following: Ints
    preceding: Ints


def chains_layout(items: int, lists: int) -> Layout:
    return Layout(Chains, n_lists=lists, following=lists + items, preceding=lists + items)


@kernel
def clear(chains: Chains) -> None:
    following, preceding = chains.following, chains.preceding
    for node in range(len(following)):
        following[node] = node
    for node in range(len(preceding)):
        preceding[node] = node


@kernel
def unlink(chains: Chains, item: int) -> None:
    """Take an item out of its list, if it is in one."""
    following, preceding, node = chains.following, chains.preceding, chains.n_lists + item
    before, after = preceding[node], following[node]
    following[before] = after
    preceding[after] = before
    following[node] = node
    preceding[node] = node


@kernel
def move_to(chains: Chains, item: int, chain: int) -> None:
    """Put an item at the front of a list, out of any other."""
    unlink(chains, item)
    following, preceding, node = chains.following, chains.preceding, chains.n_lists + item
    after = following[chain]
    following[chain] = node
    preceding[node] = chain
    following[node] = after
    preceding[after] = node


@kernel
def first_in(chains: Chains, chain: int) -> int:
    """A list's first item; negative if it is empty."""
    return chains.following[chain] - chains.n_lists


@kernel
def next_after(chains: Chains, item: int) -> int:
    """The item after this one in its list; negative at the end."""
    return chains.following[chains.n_lists + item] - chains.n_lists


def move_all(chains: Chains, items: Longs, lists: Longs) -> None:
    for position in range(len(items)):
        move_to(chains, items[position], lists[position])


def fill_lists(chains: Table, items: NDArray[Any], lists: NDArray[Any] | int) -> None:
    """Put each item in turn at the front of its list, in the table's first game."""
    columns = (np.array(each, np.int64) for each in np.broadcast_arrays(items, lists))
    compiled: Any = entry(move_all)
    compiled(chains.address, *columns)
