"""Random walks on a changing graph."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.games import Briefing, Games
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout, require_memory
from resample_gym.options import Choice, File, Whole, option, whole
from resample_gym.rendering.scene import Ink, Network, part
from resample_gym.settings.audit_games import AuditGames
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.graphs import drawing
from resample_gym.settings.graphs.adjacency import adjacency_layout
from resample_gym.settings.graphs.fixed_walks import walks_layout
from resample_gym.settings.graphs.topology import GraphFileOptions, Topology, load_topology
from resample_gym.settings.random_walks import dynamics, paper_graphs
from resample_gym.settings.random_walks.reach import reach_layout

_VERBS = {
    "node": ("resample", "leave", "join"),
    "edge": ("resample", "toggle"),
    "walk": ("resample",),
}
_PAPER_GRAPHS = ("hub", "tree")
_BYTES_PER_NODE = 400
_MAX_STEPS = 2**30  # kernels index all walks' steps with 32 bits


@dataclass(kw_only=True, eq=False)
class RandomWalks(GraphFileOptions, Setting):
    """The adversary changes a graph and restarts walks to congest one edge.

    Each source keeps `walks_per_node` walks of `length` uniform steps. A walk at a node without
    edges stays there. Deleting an edge touches the walks that cross it, and inserting one touches
    nothing. The target edge cannot be deleted. See sections 4.1 and 5.1 of the paper.

    | `graph` | sources | `length` | `target` | `controlled` |
    |---|---|---|---|---|
    | `"hub"`: leaves 0, 1, … and `"gate"` around `"hub"` | leaves | 2 | hub–gate | all leaves |
    | `"tree"`: ternary, the root 0 under `"gate"` | all but the gate | depth + 1 | 0–gate | all |
    | a NetworkX graph, a file, or `"networkx:karate_club"` | all | 4 | see below | 32 |

    On your own graph the default target joins the node of highest degree to its neighbour of
    highest degree. Directions, weights, self-loops and parallel edges are ignored.

    ## Actions

    | `moves` | rows | verbs |
    |---|---|---|
    | `"node"` | controlled nodes, nearest to the target first | `resample`, `leave`, `join` |
    | `"edge"` | the edges at controlled nodes, then `extra_edges` | `resample`, `toggle` |
    | `"walk"` | the controlled nodes' walks | `resample` |

    `resample` touches the row's walks; for an edge, those from its controlled ends. `leave`
    deletes a node's edges, and `join` restores those to nodes that are present. `toggle` deletes
    or inserts an edge. A move with nothing to act on is refused and masked. A move that would
    pass the cap is refused too; the mask marks that on the hub only.

    ## Observation

    `hit` is the share of the row's walks that add to the load. The other row features describe
    its first walk. After the common features:

    - `chance`: the chance that the walk would hit if it were drawn now
    - `present`: the row's node has not left, or its edge exists
    - `present_share`: the share of rows that are present

    ## Reward

    With `measure="target"` the load is the number of walks that cross the target edge. With
    `measure="ends-in"` it is the number of walks from `source` that end in `region`. The static
    load is exact for both.
    """

    name = "random-walks"
    title = "Random walks"
    audit_games = AuditGames(
        size="leaves",
        home={"leaves": 48, "horizon": 359},
        training={"leaves": 32, "horizon": 255},
        full=({"leaves": 64, "horizon": 511},),
    )
    hooks = Hooks.of(dynamics)

    graph: Any = option(
        "hub", 'the graph; NetworkX graphs or `"networkx:NAME"` too', File(*_PAPER_GRAPHS)
    )
    leaves: int = option(32, "the size of the hub", Whole())
    depth: int = option(3, "the depth of the tree", Whole(most=200))
    length: int | None = option(None, "the steps of a walk; by default the graph's", Whole())
    walks_per_node: int = option(1, "the walks from each source", Whole())
    target: Any = option(None, "an edge, as a pair of nodes")
    controlled: Any = option(None, "a list, or how many nodes nearest the target, its ends aside")
    moves: str = option("node", "what a row is", Choice(*_VERBS))
    extra_edges: Any = option((), 'with `moves="edge"`, more pairs of nodes to toggle')
    measure: str = option("target", "what the load is", Choice("target", "ends-in"))
    source: Any = option(None, 'for `"ends-in"`, a node')
    region: Any = option(None, 'for `"ends-in"`, a list of nodes')

    gadget: str | None = field(init=False)  # "hub", "tree", or None for a user's graph
    topology: Topology = field(init=False, repr=False)
    edges: NDArray[np.int32] = field(init=False, repr=False)  # the graph's, then the new extras
    target_edge: int = field(init=False)
    controlled_nodes: NDArray[np.int64] = field(init=False, repr=False)

    def prepare(self) -> None:
        self.verbs, self.own_features = _VERBS[self.moves], ("chance", "present", "present_share")
        self._choose_graph()
        self.n_objects = self._n_sources * self.walks_per_node
        steps = self.n_objects * self._length
        require_memory(12 * steps, f"{self.n_objects:,} walks of length {self._length:,}")
        whole("The number of steps in all walks", steps, most=_MAX_STEPS)
        self._choose_target()
        default = len(self.topology.names) if self.gadget else 32
        centre = self.edges[self.target_edge].tolist()
        self.controlled_nodes = self.topology.controlled(self.controlled, centre, default)
        self._choose_rows()
        self._choose_measure()

    def _choose_graph(self) -> None:
        graph = self.read_if_file(self.graph, built_in=_PAPER_GRAPHS)
        named = isinstance(self.graph, str) and self.graph in _PAPER_GRAPHS
        self.gadget = self.graph if named else None
        if self.gadget == "hub":
            require_memory(_BYTES_PER_NODE * self.leaves, f"A hub of {self.leaves:,} leaves")
            self.topology, self._n_sources, length = paper_graphs.hub(self.leaves), self.leaves, 2
        elif self.gadget == "tree":
            self._n_sources, length = paper_graphs.tree_size(self.depth), self.depth + 1
            require_memory(_BYTES_PER_NODE * self._n_sources, f"A tree of depth {self.depth}")
            self.topology = paper_graphs.ternary_tree(self.depth)
        else:
            self.topology = load_topology(graph)
            self._n_sources, length = len(self.topology.names), 4
        self.edges = self.topology.edges
        if len(self.edges) == 0:
            raise InputError("The graph has no edge to be the target.")
        self.length = self._length = self.length or length

    def _choose_target(self) -> None:
        if self.target is not None:
            ends = self.topology.pair(self.target, "target")
        elif self.gadget:
            ends = tuple(self.edges[0])
        else:
            degrees = self.topology.degrees
            top = int(degrees.argmax())
            neighbours = np.sort(self.edges[:, ::-1][self.edges == top])
            ends = top, int(neighbours[degrees[neighbours].argmax()])
        found = self.topology.edge_between(*ends)
        if found is None:
            raise InputError(f"The target {self.target!r} is not an edge of the graph.")
        self.target_edge = found

    def _choose_rows(self) -> None:
        def walks_from(node: int) -> range:
            first = node * self.walks_per_node
            return range(first, first + self.walks_per_node * (node < self._n_sources))

        if not isinstance(self.extra_edges, list | tuple | set | np.ndarray):
            raise InputError(f"extra_edges must be a list of pairs, got {self.extra_edges!r}.")
        if len(self.extra_edges) and self.moves != "edge":
            raise InputError('extra_edges needs moves="edge".')
        nodes = self.controlled_nodes.tolist()
        if self.moves == "node":
            rows = [(node, list(walks_from(node))) for node in nodes]
        elif self.moves == "walk":
            rows = [(node, [walk]) for node in nodes for walk in walks_from(node)]
        else:
            owned = set(nodes)
            rows = [
                (edge, [w for end in self.edges[edge] if end in owned for w in walks_from(end)])
                for edge in self._edge_rows()
            ]
        if not rows:
            raise InputError(f"The controlled nodes have no {self.moves} to act on.")
        self.n_rows = len(rows)
        self._row_place = np.array([place for place, _ in rows], np.int32)
        self._row_start = np.cumsum([0, *(len(walks) for _, walks in rows)], dtype=np.int32)
        self._row_walks = np.array([walk for _, walks in rows for walk in walks], np.int32)

    def _edge_rows(self) -> list[int]:
        rows: list[int] = np.flatnonzero(np.isin(self.edges, self.controlled_nodes).any(1)).tolist()
        if len(self.extra_edges):
            known = {tuple(sorted(ends)): edge for edge, ends in enumerate(self.edges.tolist())}
            for names in self.extra_edges:
                ends = tuple(sorted(self.topology.pair(names, "Each of extra_edges")))
                rows.append(known.setdefault(ends, len(known)))
            self.edges = np.array(list(known), np.int32)
        return list(dict.fromkeys(rows))

    def _choose_measure(self) -> None:
        self._counted = np.zeros(len(self.topology.names))
        self._region = np.zeros(0, np.int32)
        if self.measure == "target":
            if self.source is not None or self.region is not None:
                raise InputError('source and region need measure="ends-in".')
            self._counted[: self._n_sources] = self.walks_per_node
            return
        if self.source is None or self.region is None:
            raise InputError('measure="ends-in" needs source=NODE and region=[NODES].')
        source = self.topology.node(self.source, "source")
        if source >= self._n_sources:
            raise InputError(f"No walk starts at source={self.source!r}.")
        self._counted[source] = self.walks_per_node
        self._region = np.unique(np.array(self.topology.nodes(self.region, "region"), np.int32))

    def layout(self) -> Layout:
        n_nodes = len(self.topology.names)
        sources = np.arange(self.n_objects) // self.walks_per_node
        graph = adjacency_layout(n_nodes, self.edges)
        barrier = self.target_edge if self.measure == "target" else -1
        counting = barrier, self._region, self._counted
        return Layout(
            dynamics.Network,
            walks=walks_layout(graph, len(self.edges), sources, self._length),
            reach=reach_layout(self.topology, self.edges, self._length, *counting),
            moves=tuple(_VERBS).index(self.moves),
            target=self.target_edge,
            mask_marks_cap=self.gadget == "hub" and self.static_cap is not None,
            in_region=np.bincount(self._region, minlength=n_nodes),
            row_place=self._row_place,
            row_start=self._row_start,
            row_walks=self._row_walks,
            row_node=np.where(np.diff(self._row_start), sources[self.row_objects()], -1),
            single_walks=self.has_exact_chances,
            present=self.n_rows,
            open_actions=self.n_actions,
            gone=n_nodes,
            flips=int(self.topology.degrees.max()),
            chances=self.n_rows,
        )

    def row_objects(self) -> NDArray[Any]:
        return np.append(self._row_walks, 0)[self._row_start[:-1]]

    @property
    def load_scale(self) -> float:
        return max(len(np.unique(self._row_walks)), 1)

    @property
    def has_exact_chances(self) -> bool:
        """Whether each row is a single walk."""
        return bool(np.all(np.diff(self._row_start) == 1))

    def view(self, games: Games, index: int) -> Network:
        """The graph, with the edges that the walks use."""
        state, target = games.state, self.target_edge
        if self.gadget == "hub":
            placed = drawing.around_the_hub(self.leaves)
        else:
            placed = drawing.near_the_target(self, self.edges[target].tolist())
        steps = state.parts["walks"]["steps"][index].reshape(self.n_objects, -1)
        all_walks, hits = (
            np.bincount(taken[taken >= 0] >> 1, minlength=len(self.edges))
            for taken in (steps, steps[games.game["hit"][index] > 0])
        )
        edge_inks = np.select([hits > 0, all_walks > 0], [Ink.HIT, Ink.OWNED], Ink.PLAIN)
        edge_inks *= state.parts["reach"]["alive"][index]
        node_inks = drawing.source_inks(games, index) * (state["gone"][index] == 0)
        key = {Ink.HIT: "hit", Ink.OWNED: "miss"}
        summary = drawing.controlled_tiles(self, node_inks, {**key, Ink.BLANK: "left"})
        if self.measure == "target":
            edge_inks[target] = node_inks[self.edges[target]] = Ink.TARGET
        else:
            node_inks[state["in_region"] != 0] = Ink.TARGET
        chosen, ends = placed.among(self.edges)
        return Network(
            f"Walks on the graph{part(len(placed.nodes), len(node_inks))}",
            {Ink.TARGET: "target" if self.measure == "target" else "region", **key},
            summary,
            placed.places,
            node_inks[placed.nodes],
            np.full(len(placed.nodes), 0.4),
            ends,
            edge_inks[chosen],
            np.minimum(np.where(hits > 0, hits, all_walks > 0)[chosen] / 12, 1.0),
        )

    @property
    def step_work(self) -> float:
        return self._slowness * super().step_work

    @property
    def draw_work(self) -> float:
        return self._slowness * super().draw_work

    @property
    def _slowness(self) -> float:
        """A move redraws the walks through a node, and finds the chances again over the edges."""
        return 3 + (len(self.edges) + self.n_objects) * self._length / 400

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        # A good move gains a few hundredths and a bad one loses a whole hit. Without a strong
        # push to explore and a quiet critic, the learner settles on always waiting.
        wait, *verbs = super().tuning(briefing)["initial_logits"]
        logits = (wait + 1.5, *verbs)
        return {"initial_logits": logits, "exploration": 0.1, "value_gain": 0.08, "gae_lambda": 0.7}
