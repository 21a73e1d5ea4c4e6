"""Random walks that stay walks of a changing graph, and stay spread out under attack."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from resample_gym.applications import changing_graph
from resample_gym.applications.changing_graph import DELETE, Update, add_lists, halves_end
from resample_gym.applications.structure import Stepper, checked_seed, observe_nothing, query
from resample_gym.engine.record import Game, touch
from resample_gym.kernels.chains import clear
from resample_gym.kernels.structs import Struct
from resample_gym.kernels.tables import Layout, require_memory
from resample_gym.options import whole
from resample_gym.settings.contract import Hooks
from resample_gym.settings.graphs.adjacency import ABSENT, add_half, remove_half
from resample_gym.settings.graphs.fixed_walks import Walks, draw_walk, touch_crossers, walks_layout

_MAX_STEPS = 2**29  # kernels index all walks' steps, and the edges after them, with 32 bits


class Walkers(Struct):
    walks: Walks
    update: Update
    walks_per_node: int


def reset(game: Game, walkers: Walkers) -> None:
    clear(walkers.walks.crossings)


def draw(game: Game, walkers: Walkers, walk: int) -> int:
    return draw_walk(game, walkers.walks, walk, ABSENT)


def move(game: Game, walkers: Walkers, row: int, verb: int) -> int:
    graph, edge, per_node = walkers.walks.graph, walkers.update.edge, walkers.walks_per_node
    for half in range(2 * edge, halves_end(walkers.update, graph)):
        if verb == DELETE:
            remove_half(graph, half)
            continue
        add_half(graph, half)
        node = graph.origin[half]
        if graph.degree[node] == 1:  # staying put is no longer a walk of this graph
            for walk in range(node * per_node, (node + 1) * per_node):
                touch(game, walk)
    touch_crossers(game, walkers.walks, edge)
    return 1


@dataclass(kw_only=True, eq=False)
class _Game(changing_graph.EndlessWalks):
    name = "DynamicWalks"
    hooks = Hooks(reset, move, draw, observe_nothing)

    length: int

    def layout(self) -> Layout:
        parts = self.graph.layouts()
        sources = np.arange(self.n_objects, dtype=np.int32) // self.walks_per_node
        return Layout(
            Walkers,
            walks=walks_layout(parts["graph"], self.graph.capacity, sources, self.length),
            update=parts["update"],
            walks_per_node=self.walks_per_node,
        )


class DynamicWalks(changing_graph.WalkStructure):
    """Keeps `walks_per_node` random walks from every node of a changing graph.

    Deleting an edge draws again the walks that cross it. Inserting one draws nothing, unless an
    end had no edge: that node's walks then set out. The defender redraws more walks on its own
    clock, on which each update is one step. With landmark, no adversary who reads the walks can
    lift an edge's expected congestion past O(log T) times the most that fresh walks ever had.

    Args:
        graph: An undirected NetworkX graph. It is copied. Weights are ignored, parallel edges
            count once, and a self-loop makes a node its own neighbour.
        walks_per_node: The walks from each node.
        length: The steps of a walk, each to a uniform neighbour.
        defender: Any general defender, in any form that the environments take.
        seed: Fixes every random choice. An adversary who knows it can foresee them.
    """

    def __init__(
        self,
        graph: Any,
        walks_per_node: int = 1,
        length: int = 4,
        defender: Any = "landmark",
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(graph, allow_directed=False)
        self._per_node = whole("walks_per_node", walks_per_node)
        self._length = whole("length", length)
        count = len(self._nodes) * self._per_node
        whole("The number of steps in all walks", count * self._length, most=_MAX_STEPS)
        require_memory(count * (12 * self._length + 64), f"{count:,} walks of length {length:,}")
        game = _Game(
            graph=self._graph, walks_per_node=self._per_node, length=self._length, defender=defender
        )
        self._engine = Stepper(game, checked_seed(seed))
        self._walks = self._engine.state.parts["walks"]
        self._graph.attach(self._walks.parts["graph"], self._engine.state.parts["update"])

    @query
    def walks(self) -> list[list[Hashable]]:
        """Every walk, as its `length` + 1 nodes, in the graph's order of their first nodes.

        A walk from a node without edges is that node alone.
        """
        return self._read(slice(None))

    @query
    def walks_from(self, node: Hashable) -> list[list[Hashable]]:
        """The walks of one node, in time that follows their length."""
        first = self._nodes.number(node) * self._per_node
        return self._read(slice(first, first + self._per_node))

    @query
    def congestion(self, u: Hashable, v: Hashable) -> int:
        """How many walks cross an edge, which must exist. Each counts once."""
        crossings = self._walks.parts["crossings"]
        following, n_lists = crossings["following"][0], crossings["n_lists"].item()
        edge = self._graph.edge(self._nodes.number(u), self._nodes.number(v))
        crossers, link = set(), following.item(edge)
        while link >= n_lists:
            crossers.add((link - n_lists) // self._length)
            link = following.item(link)
        return len(crossers)

    def _read(self, rows: slice) -> list[list[Hashable]]:
        names, origin = self._nodes.names, self._walks.parts["graph"]["origin"]
        halves = self._walks["steps"][0].reshape(-1, self._length)[rows]
        paths = np.column_stack((self._walks["source"][rows], origin[halves ^ 1]))
        stranded = (halves[:, 0] == ABSENT).tolist()
        return [
            [names[node] for node in (path[:1] if stays else path)]
            for path, stays in zip(paths.tolist(), stranded, strict=True)
        ]

    def _widen(self, extra: int) -> None:
        self._graph.widen(extra)
        add_lists(self._walks.parts["crossings"], extra)
