"""What DynamicWalks and DynamicPageRank share: a graph whose updates are the steps of a game."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.applications.journal import Journal
from resample_gym.applications.node_names import NodeNames
from resample_gym.applications.structure import Structure
from resample_gym.engine.actions import action_of
from resample_gym.engine.defence import UNBOUNDED
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import Struct
from resample_gym.kernels.tables import Layout, Table
from resample_gym.settings.contract import Setting
from resample_gym.settings.graphs.adjacency import ABSENT, Adjacency

VERBS = ("insert", "delete")
INSERT, DELETE = range(2)
_INSERTION, _DELETION = (action_of(0, verb, len(VERBS)) for verb in (INSERT, DELETE))


class Update(Struct):
    """The edge that the coming step inserts or deletes."""

    edge: int
    both_ways: bool


@kernel
def halves_end(update: Update, graph: Adjacency) -> int:
    """The edge's half-edges run from 2 · edge up to this. A self-loop has one."""
    first = 2 * update.edge
    return first + 1 + (update.both_ways and graph.origin[first] != graph.origin[first + 1])


class ChangingGraph:
    """The Python side of an `Adjacency` that takes any edge. The kernels add and remove halves.

    A deleted edge's number is used again, and a full block moves to the end of the pool, which is
    packed anew when it runs out. So memory follows the most edges that there have been at once.
    """

    def __init__(self, graph: Any, allow_directed: bool) -> None:
        self.nodes = NodeNames(graph, allow_directed)
        self.both_ways = not graph.is_directed()
        self._n_nodes = len(self.nodes)
        edges = self.nodes.edges(graph, keep_loops=True)
        self._edges = {key: edge for edge, key in enumerate(self.nodes.keys_of(edges).tolist())}
        self._unused: list[int] = []
        self._pool_end = 0

        origin = np.zeros(2 * (len(edges) + 8), np.int32)
        origin[: edges.size] = edges.reshape(-1)
        backward = (edges[:, 0] != edges[:, 1]) & self.both_ways
        halves = np.flatnonzero(np.stack((np.ones(len(edges), bool), backward), axis=1))
        degree = np.bincount(origin[halves], minlength=self._n_nodes)
        position = np.full(len(origin), ABSENT)
        layout = Layout(Adjacency, origin=origin, degree=degree, position=position, start=0, pool=0)
        self._table = Table(layout, 1)
        self._pack(halves[np.argsort(origin[halves], kind="stable")])

    def layouts(self) -> dict[str, Layout]:
        """The fields `graph` and `update` of a structure's state."""
        update = Layout(Update, both_ways=self.both_ways)
        return {"graph": Layout(Adjacency, **self._table.spans), "update": update}

    def attach(self, adjacency: Table, update: Table) -> None:
        """From now on, work on the tables that the engine made of `layouts`."""
        self._table, self._update = adjacency, update

    def key(self, tail: int, head: int) -> int:
        if self.both_ways and head < tail:
            tail, head = head, tail
        return tail * self._n_nodes + head

    def __contains__(self, key: int) -> bool:
        return key in self._edges

    def edge(self, tail: int, head: int) -> int:
        """The number of an edge, which must exist."""
        if (edge := self._edges.get(self.key(tail, head))) is None:
            raise self.nodes.refusal(tail, head)
        return edge

    @property
    def capacity(self) -> int:
        """In edges."""
        return len(self._table["origin"]) // 2

    @property
    def is_full(self) -> bool:
        return not self._unused and len(self._edges) == self.capacity

    def widen(self, extra: int) -> None:
        """Make numbers for more edges."""
        for name in ("origin", "position"):
            padding = np.full(2 * extra, ABSENT, np.int32)
            self._table.share(name, np.concatenate((self._table[name], padding)))

    def announce_insertion(self, key: int, journal: Journal) -> int:
        """Number an absent edge, for the coming step to insert. The graph must not be full."""
        tail, head = divmod(key, self._n_nodes)
        self._make_room(tail, journal)
        if self.both_ways:
            self._make_room(head, journal)
        edge = self._unused[-1] if self._unused else len(self._edges)
        origin = self._table["origin"]
        origin[2 * edge], origin[2 * edge + 1] = tail, head
        self._update["edge"][0] = edge
        return edge

    def announce_deletion(self, key: int) -> int:
        self._update["edge"][0] = edge = self._edges[key]
        return edge

    def note_insertion(self, key: int, edge: int) -> None:
        self._edges[key] = edge
        if self._unused and self._unused[-1] == edge:
            self._unused.pop()

    def note_deletion(self, key: int, edge: int) -> None:
        self._edges.pop(key, None)
        if not self._unused or self._unused[-1] != edge:
            self._unused.append(edge)

    def _make_room(self, node: int, journal: Journal) -> None:
        table = self._table
        degree = table["degree"].item(node)
        if degree < self._room.item(node):
            return
        pool, starts = table["pool"], table["start"]
        if self._pool_end + 2 * degree > len(pool):
            journal.finish(self._pack, pool[_ranges(starts, table["degree"])])
        else:
            block = pool[starts[node] : starts[node] + degree]
            journal.finish(self._move_block, node, block, self._pool_end)

    def _move_block(self, node: int, block: NDArray[Any], place: int) -> None:
        table, size = self._table, len(block)
        table["pool"][place : place + size] = block
        table["position"][block] = np.arange(place, place + size)
        table["start"][node], self._room[node], self._pool_end = place, 2 * size, place + 2 * size

    def _pack(self, halves: NDArray[Any]) -> None:
        """Lay out the live half-edges, given in the order of their nodes, each block with room."""
        degrees = self._table["degree"]
        self._room = degrees + degrees // 2 + 2
        starts, self._pool_end = np.cumsum(self._room) - self._room, int(self._room.sum())
        pool, places = np.zeros(2 * self._pool_end, np.int32), _ranges(starts, degrees)
        pool[places] = halves
        self._table["position"][halves] = places
        self._table.share("start", starts)
        self._table.share("pool", pool)


@dataclass(kw_only=True, eq=False)
class EndlessWalks(Setting):
    """A game without an end, whose only moves insert and delete the announced edge."""

    graph: ChangingGraph
    walks_per_node: int
    horizon: int = UNBOUNDED

    def prepare(self) -> None:
        self.n_objects = len(self.graph.nodes) * self.walks_per_node
        self.n_rows, self.verbs, self.own_features = 1, VERBS, ()


class WalkStructure(Structure):
    def __init__(self, graph: Any, allow_directed: bool) -> None:
        self._graph = ChangingGraph(graph, allow_directed)
        super().__init__(self._graph.nodes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_nodes": state["_graph"].nodes, **state})  # version 1 lacks them

    @property
    def touches(self) -> int:
        """How many of the defended walks the updates have forced to be drawn again."""
        return self._engine.total("touches")

    @property
    def resamples(self) -> int:
        """How many walks the defender has chosen to draw again."""
        return self._engine.total("resamples")

    def _has(self, first: int, second: int) -> bool:
        return self._graph.key(first, second) in self._graph

    def _add(self, first: int, second: int) -> None:
        graph, journal = self._graph, self._journal
        if (key := graph.key(first, second)) in graph:
            return
        self._before_update()
        if graph.is_full:
            journal.attempt(self._engine.state, lambda: self._widen(graph.capacity // 2))
        edge = graph.announce_insertion(key, journal)
        self._engine.advance(journal, _INSERTION, graph.note_insertion, key, edge)

    def _remove(self, first: int, second: int) -> None:
        graph = self._graph
        if (key := graph.key(first, second)) not in graph:
            raise self._nodes.refusal(first, second)
        self._before_update()
        edge = graph.announce_deletion(key)
        self._engine.advance(self._journal, _DELETION, graph.note_deletion, key, edge)

    def _before_update(self) -> None:
        """Allocate whatever the coming step may need, since a kernel cannot."""

    @abstractmethod
    def _widen(self, extra: int) -> None:
        """Widen the graph, and extend the lists of the walks on each edge."""


def _ranges(starts: NDArray[Any], sizes: NDArray[Any]) -> NDArray[np.int64]:
    """The ranges with these starts and sizes, one after another."""
    offsets = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    return np.asarray(offsets + np.arange(len(offsets)), np.int64)


def add_lists(chains: Table, extra: int) -> None:
    """Give the `Chains` of a single game more empty lists, after those that it has."""
    old = int(chains["n_lists"][0])
    for name in ("following", "preceding"):
        size = chains[name].shape[1]
        chains.grow(name, size + extra)
        links = chains[name][0]
        links[links >= old] += extra
        links[old + extra :] = links[old:size]
        links[old : old + extra] = np.arange(old, old + extra)
    chains["n_lists"][0] = old + extra
