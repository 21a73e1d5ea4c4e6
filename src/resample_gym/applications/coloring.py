"""A proper colouring of a changing graph, safe from an adversary who reads it."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from resample_gym.applications.node_names import GraphError, NodeNames
from resample_gym.applications.structure import SELF_LOOP, Stepper, Structure, checked_seed
from resample_gym.engine.actions import action_of
from resample_gym.engine.defence import UNBOUNDED
from resample_gym.kernels.compiling import entry
from resample_gym.settings.coloring import MAX_EDGES, Coloring, dynamics, edges
from resample_gym.settings.graphs.topology import Topology


class DynamicColoring(Structure):
    """Keeps a proper colouring with at most (`max_degree` + 1) · `batches` colours.

    Inserting an edge recolours its ends, and whichever nodes the defender adds, from palettes
    sampled out of a fresh range of colours. Deleting one recolours nothing.

    Args:
        graph: An undirected NetworkX graph. It is copied; self-loops are left out.
        max_degree: Δ, which no degree may ever pass. By default the graph's highest degree.
        epsilon: Lower means less work for an update, and more batches: at most ⌈1/ε⌉.
        triangle_free: Promise that the graph never has a triangle, for smaller ranges.
        gamma: With `triangle_free`, higher gives smaller ranges and larger palettes.
        defender: Any general defender, in place of greedy with α = n^ε.
        seed: Fixes every random choice. An adversary who knows it can foresee them.
    """

    def __init__(
        self,
        graph: Any,
        max_degree: int | None = None,
        epsilon: float = 0.5,
        triangle_free: bool = False,
        *,
        gamma: float = 0.5,
        defender: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(NodeNames(graph))
        topology = Topology(self._nodes.names, self._nodes.edges(graph))
        self._setting = Coloring(
            graph=topology,
            max_degree=max(int(topology.degrees.max()), 1) if max_degree is None else max_degree,
            epsilon=epsilon,
            triangle_free=triangle_free,
            gamma=gamma,
            defender=defender,
            horizon=UNBOUNDED,
        )
        self._engine = Stepper(self._setting, checked_seed(seed))
        self._graph = self._engine.state.parts["graph"]
        self._paints = self._engine.state.parts["paints"]
        self._initial_work = self._total_work()

    def colors(self) -> dict[Hashable, int]:
        """Every node's colour. Colours are integers from 0, not always consecutive."""
        slots = self._engine.game["batch_of"][0].astype(np.int64)
        colors = slots * (self.max_degree + 1) + self._paints["shade"][0]
        return dict(zip(self._nodes.names, colors.tolist(), strict=True))

    def color(self, v: Hashable) -> int:
        """One node's colour, in constant time."""
        node = self._nodes.number(v)
        return self._range_start(node) + int(self._paints["shade"][0, node])

    def palette(self, v: Hashable) -> set[int]:
        """The colours that a node sampled, and the one it was given if that was a fallback."""
        node, size = self._nodes.number(v), self.palette_size
        shades = self._paints["palettes"][0, node * size : (node + 1) * size].tolist()
        start = self._range_start(node)
        return {self.color(v), *(start + shade for shade in shades)}

    @property
    def max_degree(self) -> int:
        return self._setting.max_degree

    @property
    def range_size(self) -> int:
        """The number of colours from which a batch samples its palettes."""
        return self._setting.range_size

    @property
    def palette_size(self) -> int:
        return self._setting.palette_size

    @property
    def batches(self) -> int:
        """The number of ranges in use."""
        return self._engine.total("n_slots") - self._engine.total("n_free")

    @property
    def color_count(self) -> int:
        """The number of colours in use."""
        return self._engine.total("hits")

    @property
    def recolored(self) -> int:
        """How many times updates have changed a node's colour."""
        return self._engine.total("touches") + self._engine.total("resamples")

    @property
    def fallbacks(self) -> int:
        """How many times a palette had to be widened, the first colouring included."""
        return int(self._paints["widened"][0])

    @property
    def overflows(self) -> int:
        """How many fallbacks had to go past a triangle-free range, towards Δ + 1."""
        return int(self._paints["overflowed"][0])

    @property
    def work(self) -> int:
        """The palette entries sampled and the pairs of nodes looked at, by all updates."""
        return self._total_work() - self._initial_work

    def _total_work(self) -> int:
        counters = ("sampled", "pair_tests", "neighbor_reads")
        return sum(int(self._paints[name][0]) for name in counters)

    def _range_start(self, node: int) -> int:
        return int(self._engine.game["batch_of"][0, node]) * (self.max_degree + 1)

    def _has(self, first: int, second: int) -> bool:
        edge = entry(edges.find_edge, keep_gil=True)(self._graph.address, first, second)
        return edge != edges.NONE

    def _add(self, first: int, second: int) -> None:
        nodes = self._nodes
        if first == second:
            raise nodes.refusal(first, second, SELF_LOOP)
        if self._has(first, second):
            return
        for node in (first, second):
            if self._graph["degree"][0, node] == self.max_degree:
                cause = f"the node {nodes.names[node]!r:.80} past max_degree={self.max_degree}"
                raise nodes.refusal(first, second, f"would take {cause}")
        if self._setting.triangle_free:
            third = entry(edges.common_neighbor, keep_gil=True)(self._graph.address, first, second)
            if third != edges.NONE:
                cause = f"would close a triangle with the node {nodes.names[third]!r:.80}"
                raise nodes.refusal(first, second, f"{cause}, and triangle_free=True")
        if self._graph["n_edges"][0] >= (room := self._graph["collides_with"].shape[1]):
            if room == MAX_EDGES:
                raise GraphError(f"A colouring holds at most {MAX_EDGES:,} edges.")
            self._journal.attempt(self._graph, lambda: self._grow(min(2 * room, MAX_EDGES)))
        self._step(first, second, dynamics.CONNECT)

    def _remove(self, first: int, second: int) -> None:
        if not self._has(first, second):
            raise self._nodes.refusal(first, second)
        self._step(first, second, dynamics.DISCONNECT)

    def _grow(self, room: int) -> None:
        for name, size in edges.span_sizes(room).items():
            self._graph.grow(name, size)
        entry(edges.rehash, keep_gil=True)(self._graph.address)

    def _step(self, first: int, second: int, verb: int) -> None:
        self._engine.state["other_end"][0] = second
        self._engine.advance(self._journal, action_of(first, verb, len(dynamics.VERBS)))
