"""The moves and features of Coloring."""

from resample_gym.engine.actions import action_of
from resample_gym.engine.features import OWN
from resample_gym.engine.record import Game, touch
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import Ints, Longs, Struct
from resample_gym.settings.coloring.edges import (
    NONE,
    EdgeSet,
    clear_edges,
    common_neighbor,
    delete_edge,
    find_edge,
    insert_edge,
)
from resample_gym.settings.coloring.painting import (
    Paints,
    clear_paints,
    paint_batch,
    sample_palette,
)

VERBS = ("connect", "disconnect")
CONNECT, DISCONNECT = range(2)
FEATURES = ("alone", "color_share", "degree", "batch_degree", "batchmate", "range_used")
ALONE, COLOR_SHARE, DEGREE, BATCH_DEGREE, BATCHMATE, RANGE_USED = range(OWN, OWN + len(FEATURES))


class ColoredGraph(Struct):
    graph: EdgeSet
    paints: Paints
    initial_edges: Ints
    max_degree: int
    triangle_free: bool
    other_end: int  # a data structure names it before each move; in a game it stays NONE

    # Scratch. An entry is marked if it equals `stamp`.
    stamp: int
    too_near: Longs
    in_palette: Longs
    spare_in_batch: Ints


def reset(game: Game, state: ColoredGraph) -> None:
    game.static_load = state.paints.range_size
    clear_edges(state.graph)
    clear_paints(state.paints)
    for half in range(0, len(state.initial_edges), 2):
        insert_edge(state.graph, state.initial_edges[half], state.initial_edges[half + 1])


@kernel
def mark_neighbors(state: ColoredGraph, node: int) -> None:
    graph, half = state.graph, state.graph.oldest[node]
    for _ in range(graph.degree[node]):
        state.too_near[graph.far_end[half]] = state.stamp
        half = graph.newer[half]


@kernel
def mark_too_near(state: ColoredGraph, node: int) -> None:
    """Mark the nodes to which an edge would be a loop, a repeat or a forbidden triangle."""
    state.stamp += 1
    state.too_near[node] = state.stamp
    mark_neighbors(state, node)
    graph, half = state.graph, state.graph.oldest[node]
    for _ in range(graph.degree[node] * state.triangle_free):
        mark_neighbors(state, graph.far_end[half])
        half = graph.newer[half]


@kernel
def is_open(state: ColoredGraph, other: int) -> bool:
    return state.too_near[other] != state.stamp and state.graph.degree[other] < state.max_degree


@kernel
def best_partner(game: Game, state: ColoredGraph, node: int) -> int:
    if state.graph.degree[node] == state.max_degree:
        return NONE
    mark_too_near(state, node)
    palettes, size = state.paints.palettes, state.paints.palette_size
    for place in range(node * size, (node + 1) * size):
        state.in_palette[palettes[place]] = state.stamp
    partner, most = NONE, -1
    for other in range(game.n_objects):
        if is_open(state, other):
            overlap = 0
            if game.batch_of[other] == game.batch_of[node]:
                for place in range(other * size, (other + 1) * size):
                    overlap += state.in_palette[palettes[place]] == state.stamp
            if overlap > most:
                partner, most = other, overlap
    return partner


def move(game: Game, state: ColoredGraph, node: int, verb: int) -> int:
    graph, other = state.graph, state.other_end
    if verb == DISCONNECT:
        if graph.degree[node] == 0:
            return 0
        edge = graph.oldest[node] >> 1 if other == NONE else find_edge(graph, node, other)
        delete_edge(graph, edge)
        return 1
    if other == NONE:
        other = best_partner(game, state, node)
    if other == NONE:
        return 0
    insert_edge(graph, node, other)
    touch(game, min(node, other))
    touch(game, max(node, other))
    return 1


def draw(game: Game, state: ColoredGraph, node: int) -> int:
    sample_palette(game, state.paints, node)
    return 0


def settle(game: Game, state: ColoredGraph) -> None:
    paint_batch(game, state.graph, state.paints)
    game.load = game.hits


@kernel
def can_connect(game: Game, state: ColoredGraph, node: int, spare_strangers: int) -> bool:
    """`spare_strangers` counts the non-neighbours with spare degree."""
    degree = state.graph.degree[node]
    if degree == state.max_degree or spare_strangers == 0:
        return False
    if not state.triangle_free or spare_strangers > degree * (state.max_degree - 1):
        return True
    mark_too_near(state, node)
    other = 0
    while other < game.n_objects and not is_open(state, other):
        other += 1
    return other < game.n_objects


@kernel
def write_color_features(game: Game, paints: Paints, first: int) -> None:
    holders, node = 0, first
    while node != NONE:
        holders, node = holders + 1, paints.next_alike[node]
    node = first
    while node != NONE:
        game.obs[node * game.n_features + ALONE] = holders == 1
        game.obs[node * game.n_features + COLOR_SHARE] = 1 / holders
        node = paints.next_alike[node]


def observe(game: Game, state: ColoredGraph) -> None:
    graph, obs, limit, batch_of = state.graph, game.obs, state.max_degree, game.batch_of
    degree, spare_in_batch = graph.degree, state.spare_in_batch
    for slot in range(game.n_slots):
        spare_in_batch[slot] = 0
    n_spare = 0
    for node in range(game.n_objects):
        spare_in_batch[batch_of[node]] += degree[node] < limit
        n_spare += degree[node] < limit
    for node in range(game.n_objects):
        if game.hit[node]:
            write_color_features(game, state.paints, node)
        slot, half, at = batch_of[node], graph.oldest[node], node * game.n_features
        inside = spare = spare_inside = 0
        for _ in range(degree[node]):
            other = graph.far_end[half]
            inside += batch_of[other] == slot
            spare += degree[other] < limit
            spare_inside += (batch_of[other] == slot) & (degree[other] < limit)
            half = graph.newer[half]
        obs[at + DEGREE] = degree[node] / limit
        obs[at + BATCH_DEGREE] = inside / limit
        obs[at + BATCHMATE] = degree[node] < limit and spare_in_batch[slot] > 1 + spare_inside
        obs[at + RANGE_USED] = min(game.batch_hits[slot] / state.paints.range_size, 1.0)
        game.mask[action_of(node, CONNECT, game.n_verbs)] = can_connect(
            game, state, node, n_spare - 1 - spare
        )
        game.mask[action_of(node, DISCONNECT, game.n_verbs)] = degree[node] > 0


def first_in_triangle(graph: EdgeSet, edges: Ints) -> int:
    """Fill an edge set, up to the first edge that would close a triangle. NONE if none does."""
    clear_edges(graph)
    for edge in range(len(edges) // 2):
        if common_neighbor(graph, edges[2 * edge], edges[2 * edge + 1]) != NONE:
            return edge
        insert_edge(graph, edges[2 * edge], edges[2 * edge + 1])
    return NONE
