"""A 3-spanner of a changing graph, which changes little even under an adaptive adversary."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.applications import spanner_rules as rules
from resample_gym.applications.node_names import GraphError, Keys, NodeNames
from resample_gym.applications.structure import SELF_LOOP, Stepper, Structure, checked_seed, query
from resample_gym.defenders import make_defence
from resample_gym.engine.actions import WAIT, action_of
from resample_gym.kernels.compiling import entry

Edge = tuple[Hashable, Hashable]


class DynamicSpanner(Structure):
    """Keeps O(n^1.5) edges in which the ends of every edge are at most three hops apart.

    The nodes are split into √n buckets. The spanner has every edge inside a bucket, one edge from
    each node into each other bucket that it reaches, and a path through one random witness for
    each pair of a bucket with a common neighbour. Inserted edges are kept as they are until, after
    n^1.5 insertions, everything is rebuilt.

    Args:
        graph: An undirected NetworkX graph. It is copied; weights and self-loops are left out.
        defender: Any general defender. It decides when pairs draw a new witness.
        seed: Fixes every random choice. An adversary who knows it can foresee them.
    """

    def __init__(self, graph: Any, defender: Any = "greedy", *, seed: int | None = None) -> None:
        super().__init__(NodeNames(graph))
        self._seed = checked_seed(seed)
        self._defender = make_defence("greedy" if defender is None else defender)
        self._phase_length: int = math.ceil(len(self._nodes) ** 1.5)
        self._inserted: set[int] = set()
        self._insertions = self._recourse = self._earlier_touches = self._earlier_resamples = 0
        self._phase_edges = self._nodes.edges(graph)
        self._engine = self._start_phase(self._phase_edges, number=0)
        # What the last update changed, besides the first `_n_changed` of the engine's dirty edges.
        self._entered: Any = ()
        self._left: Any = ()
        self._n_changed = 0

    @query
    def edges(self) -> list[Edge]:
        """The spanner's edges."""
        return self._named(self._keys_where("kept"))

    @query
    def changes(self) -> tuple[list[Edge], list[Edge]]:
        """The edges that entered the spanner in the last update, and those that left it."""
        changed = self._engine.state["dirty"][0, : self._n_changed]
        kept = self._engine.state["kept"][0, changed] != 0
        keys = self._nodes.keys_of(self._phase_edges[changed])
        entered = self._named(np.append(keys[kept], np.array(self._entered, np.int64)))
        return entered, self._named(np.append(keys[~kept], np.array(self._left, np.int64)))

    @query
    def load(self, u: Hashable, v: Hashable) -> int:
        """The number of pairs whose witness path uses an edge: deleting it touches them."""
        edge = self._existing(self._nodes.number(u), self._nodes.number(v))
        return 0 if edge == rules.NONE else int(self._engine.state["load"][0, edge])

    @query
    def most_loaded_edge(self) -> Edge:
        """The first edge of highest `load`. It takes a pass over the edges."""
        load = self._engine.state["load"][0]
        if len(load) and load[top := int(load.argmax())] > 0:
            return self._named(self._nodes.keys_of(self._phase_edges[top : top + 1]))[0]
        keys = self._keys_where("present")
        if len(keys) == 0:
            raise GraphError("The graph has no edges, so none is the most loaded.")
        return self._named(keys.min(keepdims=True))[0]

    @property
    @query
    def recourse(self) -> int:
        """How many edges updates have brought into the spanner or taken out of it."""
        return self._recourse

    @property
    def touches(self) -> int:
        """How many times a deletion has cost a pair its witness."""
        return self._earlier_touches + self._engine.total("touches")

    @property
    def resamples(self) -> int:
        """How many times the defender has redrawn a pair."""
        return self._earlier_resamples + self._engine.total("resamples")

    @property
    @query
    def rebuilds(self) -> int:
        return self._insertions // self._phase_length

    def _add(self, first: int, second: int) -> None:
        if first == second:
            raise self._nodes.refusal(first, second, SELF_LOOP)
        if self._has(first, second):
            self._journal.finish(self._record, (), (), 0, self._recourse)
        elif (self._insertions + 1) % self._phase_length == 0:
            self._rebuild_with(self._key(first, second))
        else:
            self._step(WAIT, entered=(self._key(first, second),))

    def _remove(self, first: int, second: int) -> None:
        if (edge := self._existing(first, second)) == rules.NONE:
            self._step(WAIT, left=(self._key(first, second),))
        else:
            self._step(action_of(edge, 0, 1))

    def _start_phase(self, edges: NDArray[np.int32], number: int) -> Stepper:
        phase = rules.SpannerPhase(n_nodes=len(self._nodes), edges=edges, defender=self._defender)
        seed = np.random.SeedSequence(self._seed, spawn_key=(number,)).generate_state(1, np.uint64)
        return Stepper(phase, int(seed[0]))

    def _rebuild_with(self, key: int) -> None:
        """The new phase is built aside, and taken over by one assignment."""
        keys = np.sort(np.append(self._keys_where("present"), key))
        edges = self._nodes.edges_of(keys)
        engine = self._start_phase(edges, self.rebuilds + 1)
        before, after = self._keys_where("kept"), keys[engine.state["kept"][0] != 0]
        entered, left = np.setdiff1d(after, before, True), np.setdiff1d(before, after, True)
        vars(self).update(
            _engine=engine,
            _phase_edges=edges,
            _earlier_touches=self.touches,
            _earlier_resamples=self.resamples,
            _inserted=set(),
            _insertions=self._insertions + 1,
            _entered=entered,
            _left=left,
            _n_changed=0,
            _recourse=self._recourse + len(entered) + len(left),
        )

    def _step(self, action: int, entered: Any = (), left: Any = ()) -> None:
        """`entered` and `left` are keys of edges inserted since the last rebuild."""
        facts = entered, left, self._insertions, self._recourse
        self._engine.advance(self._journal, action, self._note_step, *facts)

    def _note_step(self, entered: Any, left: Any, insertions: int, recourse: int) -> None:
        self._inserted.update(entered)
        self._inserted.difference_update(left)
        self._insertions = insertions + len(entered)
        self._record(entered, left, self._engine.state["n_changed"].item(), recourse)

    def _record(self, entered: Any, left: Any, n_changed: int, earlier_recourse: int) -> None:
        self._entered, self._left, self._n_changed = entered, left, n_changed
        self._recourse = earlier_recourse + len(entered) + len(left) + n_changed

    def _edge_number(self, first: int, second: int) -> int:
        return entry(rules.present_edge, keep_gil=True)(self._engine.state.address, first, second)

    def _existing(self, first: int, second: int) -> int:
        """The number of an edge that must exist: NONE if it came after the last rebuild."""
        edge = self._edge_number(first, second)
        if edge == rules.NONE and self._key(first, second) not in self._inserted:
            raise self._nodes.refusal(first, second)
        return edge

    def _has(self, first: int, second: int) -> bool:
        inserted = self._key(first, second) in self._inserted
        return inserted or self._edge_number(first, second) != rules.NONE

    def _key(self, first: int, second: int) -> int:
        return min(first, second) * len(self._nodes) + max(first, second)

    def _keys_where(self, flags: str) -> Keys:
        """The edges of the last rebuild that have a flag, and all inserted since."""
        chosen = self._nodes.keys_of(self._phase_edges[self._engine.state[flags][0] != 0])
        return np.append(chosen, np.sort(np.fromiter(self._inserted, np.int64)))

    def _named(self, keys: Keys) -> list[Edge]:
        names, (lows, highs) = self._nodes.names, np.divmod(keys, len(self._nodes))
        return [(names[u], names[v]) for u, v in zip(lows.tolist(), highs.tolist(), strict=True)]
