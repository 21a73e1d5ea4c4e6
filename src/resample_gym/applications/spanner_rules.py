"""The 3-spanner between two rebuilds, as a setting for the engine.

The objects are jobs: pairs of one bucket with a common neighbour. A job's outcome is its witness.
Between rebuilds edges only go, so each node's neighbours are one fixed, sorted run of places.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.applications.structure import observe_nothing
from resample_gym.engine.defence import UNBOUNDED
from resample_gym.engine.record import Game, below, touch
from resample_gym.kernels import chains
from resample_gym.kernels.chains import Chains, clear, first_in, move_to, next_after, unlink
from resample_gym.kernels.compiling import entry, kernel
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Bytes, Ints, Struct
from resample_gym.kernels.tables import Layout, Table, require_memory
from resample_gym.settings.contract import Hooks, Setting

NONE = -1
_BYTES_PER_JOB = 100


class Runs(Struct):
    """The graph as it was at the last rebuild. Half-edge 2e + i leaves `ends[2e + i]`."""

    bucket_size: int
    ends: Ints
    start: Ints  # for each node, its first place
    neighbor: Ints  # by place
    half: Ints  # by place
    place: Ints  # by half-edge


class Spanner(Struct):
    runs: Runs
    pairs: Ints  # job j joins the nodes `pairs[2j]` and `pairs[2j + 1]`
    present: Bytes
    is_partner: Bytes  # by place: its node's one edge into that bucket
    pins: Bytes  # the reasons, other than jobs, to keep an edge
    load: Ints  # the jobs that use an edge
    legs: Chains  # for each edge, the legs 2j and 2j + 1 of those jobs
    edge_of_leg: Ints

    kept: Bytes  # the spanner as the last step left it
    is_dirty: Bytes
    dirty: Ints  # the edges that this step may change; after it, those that it did
    n_dirty: int
    n_changed: int


@kernel
def edge_between(runs: Runs, u: int, v: int) -> int:
    """By binary search; NONE if there was no such edge at the last rebuild."""
    low, high = runs.start[u], runs.start[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if runs.neighbor[middle] < v:
            low = middle + 1
        else:
            high = middle
    found = low < runs.start[u + 1] and runs.neighbor[low] == v
    return runs.half[low] >> 1 if found else NONE


@kernel
def present_edge(spanner: Spanner, u: int, v: int) -> int:
    edge = edge_between(spanner.runs, u, v)
    return edge if edge != NONE and spanner.present[edge] else NONE


def list_pairs(runs: Runs, last_seen_by: Ints, pairs: Ints) -> int:
    """Count the jobs, and write them if `pairs` is not empty."""
    fill(last_seen_by, NONE)
    count = 0
    for node in range(len(last_seen_by)):
        bucket_end = (node // runs.bucket_size + 1) * runs.bucket_size
        for place in range(runs.start[node], runs.start[node + 1]):
            after = runs.place[runs.half[place] ^ 1] + 1
            for other_place in range(after, runs.start[runs.neighbor[place] + 1]):
                other = runs.neighbor[other_place]
                if other >= bucket_end:
                    break
                if last_seen_by[other] != node:
                    last_seen_by[other] = node
                    if len(pairs):
                        pairs[2 * count], pairs[2 * count + 1] = node, other
                    count += 1
    return count


@kernel
def mark_dirty(spanner: Spanner, edge: int) -> None:
    if not spanner.is_dirty[edge]:
        spanner.is_dirty[edge] = 1
        spanner.dirty[spanner.n_dirty] = edge
        spanner.n_dirty += 1


@kernel
def pin(spanner: Spanner, place: int) -> None:
    edge = spanner.runs.half[place] >> 1
    spanner.pins[edge] += 1
    mark_dirty(spanner, edge)


def reset(game: Game, spanner: Spanner) -> None:
    """A spanner is built once, so its counts are still zero."""
    runs = spanner.runs
    fill(spanner.present, 1)
    fill(spanner.edge_of_leg, NONE)
    clear(spanner.legs)
    for node in range(len(runs.start) - 1):
        last_bucket = NONE
        for place in range(runs.start[node], runs.start[node + 1]):
            bucket = runs.neighbor[place] // runs.bucket_size
            inside = bucket == node // runs.bucket_size
            spanner.is_partner[place] = not inside and bucket != last_bucket
            if inside or spanner.is_partner[place]:
                pin(spanner, place)
            last_bucket = bucket


@kernel
def replace_partner(spanner: Spanner, half: int) -> None:
    runs, lost = spanner.runs, spanner.runs.place[half]
    bucket = runs.neighbor[lost] // runs.bucket_size
    for place in range(lost + 1, runs.start[runs.ends[half] + 1]):
        if runs.neighbor[place] // runs.bucket_size != bucket:
            return
        if spanner.present[runs.half[place] >> 1]:
            spanner.is_partner[place] = 1
            pin(spanner, place)
            return


def move(game: Game, spanner: Spanner, edge: int) -> int:
    """Delete an edge that is present."""
    spanner.present[edge] = 0
    mark_dirty(spanner, edge)
    for half in range(2 * edge, 2 * edge + 2):
        if spanner.is_partner[spanner.runs.place[half]]:
            replace_partner(spanner, half)
    leg = first_in(spanner.legs, edge)
    while leg >= 0:
        touch(game, leg >> 1)
        leg = next_after(spanner.legs, leg)
    return 1


@kernel
def is_witness(spanner: Spanner, place: int, other: int) -> bool:
    runs = spanner.runs
    if not spanner.present[runs.half[place] >> 1]:
        return False
    return present_edge(spanner, other, runs.neighbor[place]) != NONE


@kernel
def random_witness(game: Game, spanner: Spanner, u: int, v: int) -> int:
    """A uniform common neighbour, or NONE. Listing them in advance would take n^2.5 memory."""
    start = spanner.runs.start
    if start[u + 1] - start[u] > start[v + 1] - start[v]:
        u, v = v, u
    degree = start[u + 1] - start[u]
    for _ in range(degree // 4):  # guessing is quick where witnesses are common
        place = start[u] + below(game, degree)
        if is_witness(spanner, place, v):
            return spanner.runs.neighbor[place]
    witness, count = NONE, 0
    for place in range(start[u], start[u + 1]):
        if is_witness(spanner, place, v):
            count += 1
            if below(game, count) == 0:
                witness = spanner.runs.neighbor[place]
    return witness


def draw(game: Game, spanner: Spanner, job: int) -> int:
    if game.outcome[job] == NONE:  # witnesses never come back
        return 0
    witness = random_witness(game, spanner, spanner.pairs[2 * job], spanner.pairs[2 * job + 1])
    if witness == game.outcome[job] and game.t > 0:
        return 0
    game.outcome[job] = witness
    for leg in range(2 * job, 2 * job + 2):
        old = spanner.edge_of_leg[leg]
        if old != NONE:
            spanner.load[old] -= 1
            mark_dirty(spanner, old)
            unlink(spanner.legs, leg)
        if witness != NONE:
            new = spanner.edge_of_leg[leg] = edge_between(spanner.runs, spanner.pairs[leg], witness)
            spanner.load[new] += 1
            mark_dirty(spanner, new)
            move_to(spanner.legs, leg, new)
    return 0


def settle(game: Game, spanner: Spanner) -> None:
    """An edge that one job left and another took in the same step is no change."""
    spanner.n_changed = 0
    for position in range(spanner.n_dirty):
        edge = spanner.dirty[position]
        spanner.is_dirty[edge] = 0
        needed = spanner.present[edge] != 0 and spanner.pins[edge] + spanner.load[edge] > 0
        if needed != spanner.kept[edge]:
            spanner.kept[edge] = needed
            spanner.dirty[spanner.n_changed] = edge
            spanner.n_changed += 1
    spanner.n_dirty = 0


@dataclass(kw_only=True, eq=False)
class SpannerPhase(Setting):
    """Rows are the edges, given sorted and low end first. The only verb deletes one."""

    name = "the spanner"
    hooks = Hooks(reset, move, draw, observe_nothing, settle)

    n_nodes: int
    edges: NDArray[np.int32]

    def prepare(self) -> None:
        self.horizon = UNBOUNDED
        self.runs = _runs_layout(self.n_nodes, self.edges)
        self.pairs = _pairs(self.n_nodes, Table(self.runs, 1))
        self.n_objects, self.n_rows = len(self.pairs) // 2, len(self.edges)
        self.verbs, self.own_features = ("delete",), ()

    def layout(self) -> Layout:
        per_edge = ("present", "pins", "load", "kept", "is_dirty", "dirty")
        return Layout(
            Spanner,
            runs=self.runs,
            pairs=self.pairs,
            is_partner=self.edges.size,
            legs=chains.chains_layout(len(self.pairs), len(self.edges)),
            edge_of_leg=len(self.pairs),
            **dict.fromkeys(per_edge, len(self.edges)),
        )


def _runs_layout(n_nodes: int, edges: NDArray[np.int32]) -> Layout:
    near, far = edges.reshape(-1), edges[:, ::-1].reshape(-1)
    # The edges are sorted, so a stable sort leaves each node's neighbours in order.
    half = np.argsort(near, kind="stable").astype(np.int32)
    place = np.empty_like(half)
    place[half] = np.arange(len(half))
    return Layout(
        Runs,
        bucket_size=math.isqrt(n_nodes - 1) + 1,
        ends=edges,
        # One spare node follows the real ones.
        start=np.concatenate(([0], np.cumsum(np.bincount(near, minlength=n_nodes + 1)))),
        neighbor=far[half],
        half=half,
        place=place,
    )


def _pairs(n_nodes: int, runs: Table) -> NDArray[np.int32]:
    listing: Any = entry(list_pairs)
    scratch = np.empty(n_nodes, np.int32)
    count = listing(runs.address, scratch, np.empty(0, np.int32))
    if count == 0:
        # The engine needs an object: pair the spare node, which has no edges, with itself.
        return np.full(2, n_nodes, np.int32)
    require_memory(_BYTES_PER_JOB * count, f"A spanner with {count:,} pairs of nodes to serve")
    pairs = np.empty(2 * count, np.int32)
    listing(runs.address, scratch, pairs)
    return pairs
