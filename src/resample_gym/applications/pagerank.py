"""PageRank of a changing graph: accurate on honest updates, and bounded under attack."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.applications import changing_graph
from resample_gym.applications.changing_graph import DELETE, Update, add_lists, halves_end
from resample_gym.applications.structure import Stepper, checked_seed, observe_nothing, query
from resample_gym.defenders import make_defence
from resample_gym.engine.record import Game
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import Struct
from resample_gym.kernels.tables import Layout
from resample_gym.options import number, whole
from resample_gym.settings.contract import Hooks
from resample_gym.settings.graphs.adjacency import Adjacency, add_half, remove_half
from resample_gym.settings.pagerank.rerouting import disturb_takers, disturb_users, reroute
from resample_gym.settings.pagerank.stopping_walks import (
    DAMPING,
    Surfers,
    draw_surfer,
    grow_pool,
    most_steps,
    stand_at_sources,
    surfers_layout,
    walk_on,
)


class TwoSets(Struct):
    graph: Adjacency
    update: Update
    rerouted: Surfers
    defended: Surfers  # the engine's objects; there are none without a defender


def reset(game: Game, sets: TwoSets) -> None:
    stand_at_sources(sets.defended)
    stand_at_sources(sets.rerouted)
    for walk in range(sets.rerouted.n_walks):
        walk_on(game, sets.rerouted, sets.graph, walk)


def draw(game: Game, sets: TwoSets, walk: int) -> int:
    if sets.defended.n_walks:
        draw_surfer(game, sets.defended, sets.graph, walk, 0)
    return 0


@kernel
def disturb_set(game: Game, surfers: Surfers, graph: Adjacency, half: int, verb: int) -> None:
    if verb == DELETE:
        disturb_users(game, surfers, half)
    else:
        disturb_takers(game, surfers, graph, graph.origin[half])


def move(game: Game, sets: TwoSets, row: int, verb: int) -> int:
    for half in range(2 * sets.update.edge, halves_end(sets.update, sets.graph)):
        if verb == DELETE:
            remove_half(sets.graph, half)
        else:
            add_half(sets.graph, half)
        for which in range(2 if sets.defended.n_walks else 1):
            disturb_set(game, sets.defended if which else sets.rerouted, sets.graph, half, verb)
    reroute(game, sets.rerouted, sets.graph, verb != DELETE)
    return 1


@dataclass(kw_only=True, eq=False)
class _Game(changing_graph.EndlessWalks):
    name = "DynamicPageRank"
    hooks = Hooks(reset, move, draw, observe_nothing)

    damping: float
    is_defended: bool

    def prepare(self) -> None:
        super().prepare()
        self.steps_in_one_draw = most_steps(self.n_objects, self.damping)
        if not self.is_defended:
            self.n_objects = 1

    def layout(self) -> Layout:
        sizes = len(self.graph.nodes), 2 * self.graph.capacity, self.walks_per_node
        steps = 2 * self.steps_in_one_draw
        defended = surfers_layout(*sizes, self.damping, steps, reroutes=False)
        if not self.is_defended:
            defended = surfers_layout(0, 0, 0, self.damping, 0, reroutes=False)
        return Layout(
            TwoSets,
            **self.graph.layouts(),
            rerouted=surfers_layout(*sizes, self.damping, steps, reroutes=True),
            defended=defended,
        )


class DynamicPageRank(changing_graph.WalkStructure):
    """Estimates PageRank from walks, which it repairs as edges come and go.

    It keeps two sets of walks. One is rerouted at each update, which keeps it as accurate as fresh
    walks while the updates do not depend on the scores. The other is under the defender, which
    bounds what any adversary can add. A node's score is its estimate from the first set, capped
    at `headroom` times its estimate from the second.

    Args:
        graph: A NetworkX graph. It is copied. An undirected edge counts in both directions,
            weights are ignored, and parallel edges count once.
        walks_per_node: The walks from each node, in each set. The error falls as its square root.
        damping: The chance to take another step: NetworkX's `alpha`. At most 0.999.
        defender: Any general defender. With "none" there is no second set, and no bound.
        headroom: Lower bounds an attack more tightly, and cuts more honest scores short.
        seed: Fixes every random choice. An adversary who knows it can foresee them.
    """

    def __init__(
        self,
        graph: Any,
        walks_per_node: int = 16,
        damping: float = 0.85,
        defender: Any = "landmark",
        *,
        headroom: float = 3.0,
        seed: int | None = None,
    ) -> None:
        super().__init__(graph, allow_directed=True)
        self._headroom = number("headroom", headroom)
        walks_per_node = whole("walks_per_node", walks_per_node)
        damping = DAMPING.check("damping", damping)
        n_walks = whole("The number of walks", len(self._nodes) * walks_per_node, most=2**29)
        rule = make_defence(defender)
        game = _Game(
            graph=self._graph,
            walks_per_node=walks_per_node,
            damping=damping,
            defender=rule,
            is_defended=not rule.redraws_nothing,
        )
        self._engine = Stepper(game, checked_seed(seed))
        parts = self._engine.state.parts
        self._graph.attach(parts["graph"], parts["update"])
        self._sets = [parts["rerouted"], parts["defended"]][: 1 + game.is_defended]
        self._per_visit = (1 - damping) / n_walks
        self._steps_in_one_draw = game.steps_in_one_draw

    @query
    def scores(self) -> dict[Hashable, float]:
        """Every node's estimated PageRank. They sum to about 1, and are not normalised."""
        return dict(zip(self._nodes.names, self._estimate(slice(None)).tolist(), strict=True))

    @query
    def score(self, node: Hashable) -> float:
        """One node's estimated PageRank, in constant time."""
        return float(self._estimate(self._nodes.number(node)))

    def _estimate(self, nodes: int | slice) -> NDArray[np.float64]:
        visits = self._sets[0]["visits"][0, nodes]
        for defended in self._sets[1:]:
            visits = np.minimum(visits, self._headroom * defended["visits"][0, nodes])
        return np.asarray(visits * self._per_visit)

    def _before_update(self) -> None:
        # One update draws each walk at most once.
        for surfers in self._sets:
            needed = surfers["n_cells"].item() + self._steps_in_one_draw
            if needed > surfers["node"].size:
                self._journal.attempt(surfers, partial(grow_pool, surfers, needed + needed // 8))

    def _widen(self, extra: int) -> None:
        self._graph.widen(extra)
        for surfers in self._sets:
            add_lists(surfers.parts["arrivals"], 2 * extra)
            surfers.grow("traffic", surfers["traffic"].size + 2 * extra)
