"""PageRank, estimated by walks on a changing graph."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.games import Games
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout
from resample_gym.options import File, Whole, option, whole
from resample_gym.rendering.scene import Ink, Network, part
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.graphs import drawing
from resample_gym.settings.graphs.adjacency import adjacency_layout
from resample_gym.settings.graphs.topology import GraphFileOptions, Topology, load_topology
from resample_gym.settings.pagerank import dynamics
from resample_gym.settings.pagerank.exact import Chain, response_layout
from resample_gym.settings.pagerank.stopping_walks import DAMPING, most_steps, surfers_layout


@dataclass(kw_only=True, eq=False)
class PageRank(GraphFileOptions, Setting):
    """The adversary restarts walks and adds links to inflate one node's estimated PageRank.

    Each node keeps `walks_per_node` walks. Before each step a walk stops with chance
    λ = 1 − `damping`; from a node without out-edges it jumps to a uniform node. A node's estimate
    is its visits · λ / (nodes · `walks_per_node`). Deleting an edge touches the walks that cross
    it, and inserting one touches nothing. See section 7.4 of the paper.

    An undirected edge counts in both directions. Weights, self-loops and parallel edges are
    ignored.

    ## Actions

    There is a row for each controlled node, nearest to the target first. `resample` touches the
    node's walks, `link` inserts its edge to the target, and `unlink` deletes that edge. Linking
    twice, unlinking without a link and passing the cap are refused and masked, on any graph.

    ## Observation

    `hit` is the share of the row's walks that visit the target. The other row features describe
    its first walk. After the common features, with s(x) = x / (1 + |x|):

    - `visits`: s(v), where v is the mean number of visits to the target by a walk of the row
    - `expected`: s(e), where e is what v would be on average after a fresh draw
    - `gain`: ½ + ½ s(4(e − v))
    - `unsettled`: the share of the row's walks with a redraw still due
    - `linked`: the row's node has an edge to the target
    - `link_use`: s(the steps along that edge / `walks_per_node`)
    - `toggle_gain`: ½ + ½ s(4 · the change in e that `link` or `unlink` would make)
    - `toggle_cost`: ½ + ½ s(8 · the change that it would make in the `static_load` feature)

    ## Reward

    The load is nodes · the target's estimate, and the static load is nodes · its exact PageRank,
    so an average node has 1. The `load` feature is the load over 8 times the initial static load.
    """

    name = "pagerank"
    title = "PageRank"
    hooks = Hooks.of(dynamics)

    graph: Any = option("networkx:karate_club", "the graph; NetworkX graphs too", File())
    target: Any = option(None, "a node; `None` takes the first of median PageRank")
    controlled: Any = option(None, "a list, or how many nodes nearest the target; `None` is 32")
    walks_per_node: int = option(8, "the walks from each node", Whole())
    damping: float = option(0.85, "the chance to take another step", DAMPING)
    static_cap: Any = option(
        "auto", '`"auto"` is twice the initial static load, and `None` is no cap'
    )

    topology: Topology = field(init=False, repr=False)
    target_node: int = field(init=False)
    controlled_nodes: NDArray[np.int64] = field(init=False, repr=False)

    def prepare(self) -> None:
        self.verbs, self.own_features = dynamics.VERBS, dynamics.FEATURES
        self.topology = load_topology(self.read_if_file(self.graph, directed=True), directed=True)
        n_nodes = len(self.topology.names)
        if n_nodes < 2:
            raise InputError("The graph needs at least two nodes: a target and one to control.")
        self.n_objects = whole("The number of walks", n_nodes * self.walks_per_node, most=2**29)
        chain = Chain(n_nodes, self.topology.edges, self.damping)
        self.target_node = self._choose_target(chain)
        self.controlled_nodes = self.topology.controlled(self.controlled, [self.target_node], 32)
        self.n_rows = len(self.controlled_nodes)
        linked = self._choose_links()
        self._response = chain.response(self.controlled_nodes, linked, self.target_node)
        self._initial_load = (1 - self.damping) * float(self._response[-1, -1])
        if self.static_cap == "auto":
            self.static_cap = 2 * self._initial_load

    def _choose_target(self, chain: Chain) -> int:
        if self.target is not None:
            return self.topology.node(self.target, "target")
        ranks = chain.pagerank()
        distance = np.abs(ranks - np.median(ranks)) * len(ranks)
        return int(np.argmax(distance <= distance.min() + 1e-9))

    def _choose_links(self) -> NDArray[np.bool_]:
        """Number each row's edge to the target, and say which of them exist at time 0."""
        edges, nodes = self.topology.edges, self.controlled_nodes
        into_target = np.flatnonzero(edges[:, 1] == self.target_node)
        edge_from = np.full(len(self.topology.names), -1)
        edge_from[edges[into_target, 0]] = into_target
        linked: NDArray[np.bool_] = edge_from[nodes] >= 0
        absent = nodes[~linked]
        edge_from[absent] = len(edges) + np.arange(len(absent))
        links = np.stack((absent, np.full(len(absent), self.target_node)), axis=1)
        self._edges = np.concatenate((edges, links)).astype(np.int32)
        self._row_link = 2 * edge_from[nodes]
        return linked

    def layout(self) -> Layout:
        n_nodes = len(self.topology.names)
        steps = most_steps(self.n_objects, self.damping, tries=self.horizon + 1)
        return Layout(
            dynamics.Web,
            graph=adjacency_layout(n_nodes, self._edges),
            surfers=surfers_layout(
                n_nodes, self._edges.size, self.walks_per_node, self.damping, steps, reroutes=False
            ),
            response=response_layout(self._response),
            target=self.target_node,
            n_initial_edges=len(self.topology.edges),
            row_link=self._row_link,
        )

    def row_objects(self) -> NDArray[Any]:
        return self.controlled_nodes * self.walks_per_node

    @property
    def load_scale(self) -> float:
        return 8 * self._initial_load

    def view(self, games: Games, index: int) -> Network:
        """The graph, with each node as large as its visits."""
        graph, target = games.state.parts["graph"], self.target_node
        placed = drawing.near_the_target(self, [target])
        edges = graph["origin"].reshape(-1, 2)
        edges = edges[graph["position"][index, ::2] >= 0]
        node_inks = drawing.source_inks(games, index)
        key = {Ink.HIT: "a walk visits it", Ink.OWNED: "none does"}
        summary = drawing.controlled_tiles(self, node_inks, key)
        node_inks[target] = Ink.TARGET
        visits = games.state.parts["surfers"]["visits"][index]
        chosen, ends = placed.among(edges)
        is_link = edges[chosen, 1] == target
        return Network(
            f"Visits, and links to the target{part(len(placed.nodes), len(node_inks))}",
            {Ink.TARGET: "target", **key},
            summary,
            placed.places,
            node_inks[placed.nodes],
            np.minimum(np.sqrt(visits[placed.nodes] / visits.mean() / 6), 1.0),
            ends,
            np.where(is_link, Ink.TARGET, Ink.PLAIN),
            0.1 * is_link,
        )
