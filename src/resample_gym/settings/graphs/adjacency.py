"""A changing graph in which a uniform neighbour takes constant time.

Edge e has the half-edges 2e, from its first end, and 2e + 1, from its second. Each node has a
block of `pool`, whose first `degree` places hold the half-edges that leave it now.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.record import Game, below
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Ints, Struct
from resample_gym.kernels.tables import Layout

ABSENT = -1


class Adjacency(Struct):
    origin: Ints  # for each half-edge, the node that it leaves
    start: Ints
    degree: Ints
    pool: Ints
    position: Ints  # for each half-edge, its place in `pool`, or ABSENT


def block_starts(n_keys: int, keys: NDArray[Any]) -> NDArray[np.int32]:
    """Where each key's run begins once the keys are sorted."""
    sizes = np.bincount(keys.reshape(-1), minlength=n_keys)
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int32)


def adjacency_layout(n_nodes: int, edges: NDArray[Any]) -> Layout:
    """Room for any subset of `edges`, an array of shape (m, 2)."""
    return Layout(
        Adjacency,
        origin=edges,
        start=block_starts(n_nodes, edges),
        degree=n_nodes,
        pool=edges.size,
        position=edges.size,
    )


@kernel
def remove_all(graph: Adjacency) -> None:
    fill(graph.degree, 0)
    fill(graph.position, ABSENT)


@kernel
def add_half(graph: Adjacency, half: int) -> None:
    node = graph.origin[half]
    graph.position[half] = graph.start[node] + graph.degree[node]
    graph.pool[graph.position[half]] = half
    graph.degree[node] += 1


@kernel
def remove_half(graph: Adjacency, half: int) -> None:
    node = graph.origin[half]
    graph.degree[node] -= 1
    last = graph.pool[graph.start[node] + graph.degree[node]]
    graph.pool[graph.position[half]] = last
    graph.position[last] = graph.position[half]
    graph.position[half] = ABSENT


@kernel
def random_half(game: Game, graph: Adjacency, node: int) -> int:
    """A uniform half-edge out of a node, or ABSENT if it has none."""
    if graph.degree[node] == 0:
        return ABSENT
    return graph.pool[graph.start[node] + below(game, graph.degree[node])]
