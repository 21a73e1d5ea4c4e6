"""RandomWalks. An outcome is a walk's nodes; the state is the edges and the nodes that left."""

from functools import lru_cache
from itertools import pairwise

import networkx as nx

from plain_model.settings import Setting

VERBS = {
    "node": ("resample", "leave", "join"),
    "edge": ("resample", "toggle"),
    "walk": ("resample",),
}


def edges_of(pairs):
    return frozenset(frozenset(pair) for pair in pairs)


@lru_cache(maxsize=4096)
def walks_from(edges, node, length):
    """Every walk with its chance."""
    if length == 0:
        return {(node,): 1.0}
    steps = [other for edge in edges if node in edge for other in edge - {node}] or [node]
    return {
        (node, *rest): chance / len(steps)
        for other in steps
        for rest, chance in walks_from(edges, other, length - 1).items()
    }


def default_target(graph):
    top = max(graph, key=graph.degree)
    return top, max((node for node in graph if graph.has_edge(top, node)), key=graph.degree)


class RandomWalks(Setting):
    mask_marks_cap = False

    def __init__(
        self,
        graph,
        *,
        sources=None,
        length=4,
        walks_per_node=1,
        target=None,
        controlled=32,
        moves="node",
        extra_edges=(),
        measure="target",
        source=None,
        region=(),
    ):
        self.nodes, self.length, self.moves = list(graph), length, moves
        self.measure, self.source, self.region = measure, source, region
        self.original = edges_of(graph.edges)
        self.start = self.original, frozenset()
        self.target = frozenset(target or default_target(graph))
        self.sources = [node for node in sources or graph for _ in range(walks_per_node)]
        hops = nx.multi_source_dijkstra_path_length(graph, self.target, weight=lambda *_: 1)
        others = [node for node in graph if node not in self.target]
        self.controlled = sorted(others, key=lambda node: hops.get(node, len(graph)))[:controlled]
        if moves == "node":
            self.rows = self.controlled
        elif moves == "walk":
            self.rows = [walk for node in self.controlled for walk in self.starting_at({node})]
        else:
            at_controlled = [edge for edge in self.original if edge & set(self.controlled)]
            at_controlled.sort(key=lambda edge: sorted(map(self.nodes.index, edge)))
            self.rows = list(dict.fromkeys([*at_controlled, *map(frozenset, extra_edges)]))
        self.verbs, self.n_rows, self.n_objects = VERBS[moves], len(self.rows), len(self.sources)

    @classmethod
    def on_the_hub(cls, leaves, length=2, **options):
        graph = nx.empty_graph(leaves)
        graph.add_edges_from(("hub", node) for node in ["gate", *range(leaves)])
        fixed = {"sources": range(leaves), "target": ("hub", "gate"), "controlled": leaves}
        hub = cls(graph, length=length, **fixed, **options)
        hub.mask_marks_cap = True
        return hub

    def starting_at(self, nodes):
        return [walk for walk, source in enumerate(self.sources) if source in nodes]

    def row_objects(self, row):
        place = self.rows[row]
        if self.moves == "walk":
            return [place]
        return self.starting_at({place} if self.moves == "node" else place & set(self.controlled))

    def move(self, state, outcomes, row, verb):
        (edges, gone), place = state, self.rows[row]
        if verb == "resample":
            return (state, set(self.row_objects(row))) if self.row_objects(row) else None
        if verb == "toggle" and place != self.target:
            left = edges ^ {place}
        elif verb == "leave" and place not in gone:
            left, gone = frozenset(edge for edge in edges if place not in edge), gone | {place}
        elif verb == "join" and place in gone:
            gone = gone - {place}
            left = edges | {edge for edge in self.original if place in edge and not edge & gone}
        else:
            return None
        broken = {w for w, walk in enumerate(outcomes) if edges_of(pairwise(walk)) & (edges - left)}
        return (left, gone), broken

    def distribution(self, state, item):
        return walks_from(state[0], self.sources[item], self.length)

    def is_hit(self, item, walk):
        if self.measure == "target":
            return any(self.target == {u, v} for u, v in pairwise(walk))
        return walk[0] == self.source and walk[-1] in self.region

    def read_outcomes(self, games, index=0):
        """The engine keeps a step as 2 * edge + direction, or as -1 for a stay."""
        ends = games.setting.edges.reshape(-1).tolist()
        steps = games.state.parts["walks"]["steps"][index].reshape(self.n_objects, -1).tolist()
        walks = []
        for source, halves in zip(self.sources, steps, strict=True):
            walk = [source]
            for half in halves:
                assert half < 0 or self.nodes[ends[half]] == walk[-1]
                walk.append(walk[-1] if half < 0 else self.nodes[ends[half ^ 1]])
            walks.append(tuple(walk))
        last_nodes = [self.nodes[node] for node in games.game["outcome"][index]]
        assert last_nodes == [walk[-1] for walk in walks]
        return walks
