"""Colouring a changing graph from sampled palettes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resample_gym.engine.defence import UNBOUNDED
from resample_gym.engine.games import Games
from resample_gym.errors import InputError
from resample_gym.kernels.compiling import entry
from resample_gym.kernels.tables import Layout, Table, require_memory
from resample_gym.options import File, Flag, Number, Whole, option
from resample_gym.rendering.batches import batches
from resample_gym.rendering.scene import Ink, Network, part
from resample_gym.settings.coloring import dynamics, sizes
from resample_gym.settings.coloring.edges import NONE, common_neighbor, edge_set_layout
from resample_gym.settings.coloring.painting import paints_layout
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.graphs import drawing
from resample_gym.settings.graphs.topology import GraphFileOptions, Topology, load_topology

MAX_DEGREE = 2**24
MAX_EDGES = 2**29  # half-edges are numbered with 32 bits


@dataclass(kw_only=True, eq=False)
class Coloring(GraphFileOptions, Setting):
    """An adversary who sees colours and palettes inserts edges to make a colouring wasteful.

    The objects are the nodes of a graph whose degrees stay at most Δ = `max_degree`. The nodes
    drawn in a step get a range of Δ + 1 colours that no other batch is using. Each samples a
    palette of ⌈log₂ n⌉ + 1 of them, and the batch is coloured from the palettes. So the colouring
    is always proper, and uses at most (Δ + 1) · `batches` colours. See section 7.1 of the paper.

    With `triangle_free=True` and γ = `gamma`, a range has ⌈Δ / (γ ln Δ + ½)⌉ colours, and a palette
    ⌈2 (Δ^γ + √ln n)⌉. A palette is never larger than its range, nor a range than Δ + 1. A node
    that cannot be coloured from its palette has it widened by one colour.

    ## Actions

    There is a row for each node.

    | verb | effect | refused when |
    |---|---|---|
    | `connect` | inserts an edge and touches both ends | the node is full or has no partner |
    | `disconnect` | deletes the node's oldest edge and touches nothing | it has none |

    The partner is the non-neighbour with spare degree whose sampled palette overlaps the node's
    most, the first among equals. In a triangle-free game it must also close no triangle.

    ## Observation

    `hit` marks one node of each colour in use, so `batch_hits` is the batch's share of the
    colours. After the common features:

    - `alone`: no other node has this colour
    - `color_share`: 1 over the number of nodes with this colour
    - `degree`: the degree over Δ
    - `batch_degree`: the number of neighbours in the node's own batch, over Δ
    - `batchmate`: the node and some non-neighbour in its batch both have spare degree
    - `range_used`: the share of its batch's range that is in use

    ## Reward

    The load is the number of colours in use. The size of one range stands for the static load.
    """

    name = "coloring"
    title = "Colouring"
    hooks = Hooks.of(dynamics)

    defender: Any = option(
        None, "any but the rules for groups; `None` is greedy with alpha = nodes^epsilon"
    )
    nodes: int = option(64, "the number of nodes, which start without edges", Whole())
    graph: Any = option(None, "a graph to start from instead; NetworkX graphs too", File())
    max_degree: int = option(8, "the highest degree allowed", Whole(most=MAX_DEGREE))
    epsilon: float = option(0.5, "sets the default defender", Number(most=1))
    triangle_free: bool = option(False, "forbid triangles, and use smaller ranges", Flag())
    gamma: float = option(0.5, "higher gives smaller ranges and larger palettes", Number(below=1))
    static_cap: float | None = option(None, "checks only the start: the static load is constant")

    def prepare(self) -> None:
        self.topology = self._starting_graph()
        n = self.n_objects = self.n_rows = self.nodes = len(self.topology.names)
        if self.horizon != UNBOUNDED and (self.max_degree + 1) * min(n, self.horizon + 1) > 2**30:
            raise InputError(
                f"max_degree={self.max_degree:,} is too large for {n:,} nodes and this horizon: "
                "the colours could not be numbered."
            )
        self.range_size = sizes.range_size(self.max_degree, self.triangle_free, self.gamma)
        self.palette_size = sizes.palette_size(n, self.max_degree, self.triangle_free, self.gamma)
        if self.defender is None:
            # Rounded up, so that there are never more than ⌈1/ε⌉ batches.
            alpha = max(math.ceil(round(1000 * n**self.epsilon, 6)), 1001) / 1000
            self.defender = f"greedy,alpha={alpha:.13g}"
        self.verbs, self.own_features = dynamics.VERBS, dynamics.FEATURES

    def _starting_graph(self) -> Topology:
        graph = self.read_if_file(self.graph)
        if graph is None:
            require_memory(128 * self.nodes, f"{self.nodes:,} nodes")
            return Topology(range(self.nodes), np.zeros((0, 2), np.int32))
        topology = graph if isinstance(graph, Topology) else load_topology(graph)
        if len(topology.names) == 0:
            raise InputError("The graph has no nodes.")
        if self.nodes not in (Coloring.nodes, len(topology.names)):
            raise InputError(
                f"nodes={self.nodes!r}, but the graph has {len(topology.names):,}. Give only one."
            )
        degrees = topology.degrees
        if degrees.max() > self.max_degree:
            raise InputError(
                f"The node {topology.names[int(degrees.argmax())]!r} has degree {degrees.max()}, "
                f"above max_degree={self.max_degree}. Raise max_degree."
            )
        if self.triangle_free:
            _refuse_triangles(topology)
        return topology

    def layout(self) -> Layout:
        n, edges = self.nodes, self.topology.edges
        # A data structure makes more room as it needs it.
        insertions = n if self.horizon == UNBOUNDED else self.horizon
        room = min(len(edges) + insertions, n * self.max_degree // 2 + 1, MAX_EDGES)
        return Layout(
            dynamics.ColoredGraph,
            graph=edge_set_layout(n, room),
            paints=paints_layout(n, self.max_degree, self.range_size, self.palette_size),
            initial_edges=edges,
            max_degree=self.max_degree,
            triangle_free=self.triangle_free,
            other_end=NONE,
            too_near=n,
            in_palette=self.range_size,
            spare_in_batch=n + 1,
        )

    def view(self, games: Games, index: int) -> Network:
        """The graph in its colours."""
        graph, n = games.state.parts["graph"], self.n_objects
        nodes = np.arange(min(n, drawing.MAX_NODES))
        placed = drawing.Placing(nodes, drawing.on_a_circle(len(nodes)))
        edges = graph["far_end"][index, : 2 * graph["n_used"][index]].reshape(-1, 2)
        _, ends = placed.among(edges[edges[:, 0] >= 0])
        batch = games.game["batch_of"][index, ends]
        return Network(
            f"Nodes in their colours{part(len(nodes), n)}",
            {Ink.OWNED: "edge inside a batch", Ink.PLAIN: "between batches"},
            batches(games, index, "colours", "other nodes"),
            placed.places,
            len(Ink) + games.game["outcome"][index, nodes],
            np.full(len(nodes), 0.55),
            ends,
            np.where(batch[:, 0] == batch[:, 1], Ink.OWNED, Ink.PLAIN),
            np.zeros(len(ends)),
        )


def _refuse_triangles(topology: Topology) -> None:
    graph = Table(edge_set_layout(len(topology.names), len(topology.edges)), 1)
    search: Any = entry(dynamics.first_in_triangle)
    edge = search(graph.address, np.ascontiguousarray(topology.edges, np.int32))
    if edge != NONE:
        u, v = topology.edges[edge].tolist()
        corners = u, v, entry(common_neighbor, keep_gil=True)(graph.address, u, v)
        names = ", ".join(repr(topology.names[corner]) for corner in corners)
        raise InputError(f"triangle_free=True, but the graph has the triangle {names}.")
