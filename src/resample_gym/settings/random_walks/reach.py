"""The exact static load of RandomWalks, at a cost that follows the target's neighbourhood.

Let h_j(v) be the chance that a walk of j steps from v hits. It is zero outside j hops of the
target, so it is pushed outward from there, level by level. The widest level is never built: the
static load is the sum of h_(length - 1)(u) * inflow(u), where inflow(u) is the expected number of
first steps that end at u, and is kept up to date edge by edge.

This struct has its own record of which edges exist, so that a move can be tried against the cap
and taken back without disturbing the walks' graph.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import copy_into, fill
from resample_gym.kernels.structs import Bytes, Doubles, Floats, Ints, Struct
from resample_gym.kernels.tables import Layout
from resample_gym.settings.graphs.adjacency import block_starts
from resample_gym.settings.graphs.topology import Topology


class Reach(Struct):
    length: int
    barrier: int  # the edge whose crossing is a hit, or -1 when ending in `region` is
    region: Ints
    region_source: int  # the node whose walks count, if it is itself in the region, or -1
    counted: Doubles  # for each node, how many of its walks can add to the load
    origin: Ints
    start: Ints
    halves: Ints  # every half-edge that can exist, by the node that it leaves
    neighbours: Ints  # where each of those leads
    initial_alive: Bytes
    initial_degree: Ints
    initial_inflow: Doubles

    alive: Bytes
    degree: Ints
    inflow: Doubles
    level: Doubles
    support: Ints  # where `level` is not zero
    n_support: int
    next_level: Doubles  # all zero between calls
    next_support: Ints


def reach_layout(
    graph: Topology,
    edges: NDArray[Any],
    length: int,
    barrier: int,
    region: NDArray[Any],
    counted: NDArray[Any],
) -> Layout:
    """`edges` are those of `graph`, and then those that may be inserted."""
    n_nodes, degrees = len(graph.names), graph.degrees
    open_edges = graph.edges[np.arange(len(graph.edges)) != barrier]
    mass = (counted / np.maximum(degrees, 1))[open_edges]
    halves = np.argsort(edges.reshape(-1), kind="stable")
    per_node = ("degree", "inflow", "level", "support", "next_level", "next_support")
    return Layout(
        Reach,
        length=length,
        barrier=barrier,
        region=region,
        region_source=next(iter(region[counted[region] > 0]), -1),
        counted=counted,
        origin=edges,
        start=block_starts(n_nodes, edges),
        halves=halves,
        neighbours=edges.reshape(-1)[halves ^ 1],
        initial_alive=np.arange(len(edges)) < len(graph.edges),
        initial_degree=degrees,
        initial_inflow=np.bincount(open_edges[:, ::-1].ravel(), mass.ravel(), n_nodes),
        alive=len(edges),
        **dict.fromkeys(per_node, n_nodes),
    )


@kernel
def restore(reach: Reach) -> None:
    copy_into(reach.alive, reach.initial_alive)
    copy_into(reach.degree, reach.initial_degree)
    copy_into(reach.inflow, reach.initial_inflow)
    fill(reach.level, 0.0)
    reach.n_support = 0


@kernel
def first_step_mass(reach: Reach, node: int) -> float:
    return reach.counted[node] / max(reach.degree[node], 1)


@kernel
def set_alive(reach: Reach, edge: int, alive: bool) -> None:
    reach.alive[edge] = 0
    for half in range(2 * edge, 2 * edge + 2):
        node = reach.origin[half]
        before = first_step_mass(reach, node)
        reach.degree[node] += 1 if alive else -1
        if before > 0:
            after = first_step_mass(reach, node)
            reach.inflow[reach.origin[half ^ 1]] += after if alive else -before
            for position in range(reach.start[node], reach.start[node + 1]):
                other = reach.halves[position]
                if reach.alive[other >> 1] and other >> 1 != reach.barrier:
                    reach.inflow[reach.neighbours[position]] += after - before
    reach.alive[edge] = alive


@kernel
def add_to_next(reach: Reach, size: int, node: int, amount: float) -> int:
    if reach.next_level[node] == 0 and amount > 0:
        reach.next_support[size] = node
        size += 1
    reach.next_level[node] += amount
    return size


@kernel
def build_level(reach: Reach, steps: int) -> None:
    """Replace `level` by h_steps. For steps > 0 it must hold the level before."""
    size = 0
    if steps == 0:
        for position in range(len(reach.region)):
            size = add_to_next(reach, size, reach.region[position], 1.0)
    elif reach.barrier >= 0:
        for half in range(2 * reach.barrier, 2 * reach.barrier + 2):
            size = add_to_next(reach, size, reach.origin[half], 1.0)
    for index in range(reach.n_support):
        node = reach.support[index]
        chance, reach.level[node] = reach.level[node], 0.0
        for position in range(reach.start[node], reach.start[node + 1] if steps else 0):
            half = reach.halves[position]
            if reach.alive[half >> 1] and half >> 1 != reach.barrier:
                size = add_to_next(reach, size, reach.neighbours[position], chance)
    for index in range(size):
        node = reach.support[index] = reach.next_support[index]
        reach.level[node] = reach.next_level[node] / (reach.degree[node] if steps else 1)
        reach.next_level[node] = 0.0
    reach.n_support = size


@kernel
def static_load(reach: Reach) -> float:
    for steps in range(reach.length):
        build_level(reach, steps)
    total = 0.0
    for index in range(reach.n_support):
        total += reach.level[reach.support[index]] * reach.inflow[reach.support[index]]
    if reach.barrier >= 0:
        for half in range(2 * reach.barrier, 2 * reach.barrier + 2):
            total += first_step_mass(reach, reach.origin[half])
    elif reach.region_source >= 0 and reach.degree[reach.region_source] == 0:
        total += reach.counted[reach.region_source]
    return total if total > 1e-13 else 0.0  # sums that should cancel leave rounding dust


@kernel
def hit_chances(reach: Reach, nodes: Ints, chances: Floats) -> None:
    """The chance for a fresh walk from each node (0 for -1), as of the last `static_load`."""
    start, neighbours, halves = reach.start, reach.neighbours, reach.halves
    alive, level, degree, counted = reach.alive, reach.level, reach.degree, reach.counted
    region_source = reach.region_source
    for index in range(len(nodes)):
        node, total = nodes[index], 0.0
        if node < 0 or counted[node] == 0:
            chances[index] = 0.0
            continue
        position, end = start[node] + 0, start[node + 1]
        while position < end:  # a loop over a range would be unrolled, at a loss on leaves
            total += alive[halves[position] >> 1] * level[neighbours[position]]
            position += 1
        stranded = (degree[node] == 0) & (node == region_source)
        chances[index] = min((total + stranded) / max(degree[node], 1), 1.0)
