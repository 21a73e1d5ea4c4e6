"""DynamicColoring against plain checks on a NetworkX graph that gets the same updates."""

import copy
import math
import pickle
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resample_gym import Defender, read_graph
from resample_gym.applications.coloring import DynamicColoring
from resample_gym.applications.node_names import GraphError
from resample_gym.errors import DefenderError, InputError
from resample_gym.settings.coloring import sizes


def check(coloring, graph):
    colors = coloring.colors()
    assert list(colors) == list(graph)
    assert all(colors[u] != colors[v] for u, v in graph.edges)
    assert coloring.color_count == len(set(colors.values()))
    assert coloring.color_count <= (coloring.max_degree + 1) * coloring.batches
    palettes = {node: coloring.palette(node) for node in graph}
    assert all(colors[node] == coloring.color(node) in palettes[node] for node in graph)
    # `palette` adds the colour in use, so one from elsewhere would show as an extra entry.
    extras = [len(palette) - coloring.palette_size for palette in palettes.values()]
    assert set(extras) <= {0, 1}
    assert sum(extras) <= coloring.fallbacks
    if coloring.overflows == 0:
        assert len(set().union(*palettes.values())) <= coloring.range_size * coloring.batches
    return colors


def fits(graph, u, v, max_degree, triangle_free):
    full = max(graph.degree[u], graph.degree[v]) == max_degree
    return not full and not (triangle_free and set(graph[u]) & set(graph[v]))


@settings(max_examples=20)
@given(
    n=st.integers(2, 14),
    max_degree=st.integers(1, 13),
    triangle_free=st.booleans(),
    epsilon=st.sampled_from([0.01, 0.25, 0.5, 1]),
    seed=st.integers(0, 1000),
)
def test_random_updates(n, max_degree, triangle_free, epsilon, seed):
    graph, rng = nx.empty_graph(n), random.Random(seed)
    coloring = DynamicColoring(graph, max_degree, epsilon, triangle_free, seed=seed)
    before, changes = check(coloring, graph), 0
    for _ in range(120):
        u, v = rng.sample(range(n), 2)
        inserted = False
        if graph.has_edge(u, v) and rng.random() < 0.5:
            coloring.add_edge(u, v)
        elif graph.has_edge(u, v):
            coloring.remove_edge(u, v)
            graph.remove_edge(u, v)
        elif inserted := fits(graph, u, v, max_degree, triangle_free):
            coloring.add_edge(u, v)
            graph.add_edge(u, v)
        else:
            with pytest.raises(GraphError):
                coloring.add_edge(u, v)
        after = check(coloring, graph)
        changes += sum(before[node] != after[node] for node in graph)
        assert (after != before) == inserted
        assert coloring.recolored == changes
        assert coloring.batches <= math.ceil(1 / epsilon)
        before = after
    assert all(coloring.has_edge(u, v) == graph.has_edge(u, v) for u in graph for v in graph)


def attack(coloring, graph, triangle_free, insertions):
    """Join a node to the one with its colour and most of its palette, deleting what forbids it."""
    rng = random.Random(0)
    for _ in range(insertions):
        colors, u = check(coloring, graph), rng.choice(list(graph))
        palette = coloring.palette(u)
        v = max(
            nx.non_neighbors(graph, u),
            key=lambda v: (colors[v] == colors[u], len(palette & coloring.palette(v))),
        )
        while not fits(graph, u, v, coloring.max_degree, triangle_free):
            end = max(u, v, key=graph.degree)
            other = max(graph[end], key=lambda w: w in graph[u] and w in graph[v])
            coloring.remove_edge(end, other)
            graph.remove_edge(end, other)
        coloring.add_edge(u, v)
        graph.add_edge(u, v)
    check(coloring, graph)


@pytest.mark.parametrize(
    ("file", "triangle_free", "range_size"),
    [("queen6_6.col", False, 20), ("myciel7.col", False, 96), ("myciel7.col", True, 35)],
)
@pytest.mark.filterwarnings("ignore:.*Dropped")
def test_real_graphs_under_attack(real_graphs, file, triangle_free, range_size):
    graph = read_graph(real_graphs / file, directed=False)
    coloring = DynamicColoring(graph, triangle_free=triangle_free, seed=0)
    attack(coloring, graph, triangle_free, 30)
    assert (coloring.range_size, coloring.fallbacks) == (range_size, 0)


@pytest.mark.parametrize("defender", ["none", "proactive", "landmark", "greedy", "full"])
def test_other_defenders_under_attack(defender):
    graph = nx.random_regular_graph(6, 24, seed=0)
    attack(DynamicColoring(graph, defender=defender, seed=0), graph, False, 60)


def test_cliques_are_coloured_from_their_palettes():
    """Taking the first free colour would fail here a few times in each clique."""
    graph = nx.caveman_graph(20, 50)
    coloring = DynamicColoring(graph, seed=0)
    check(coloring, graph)
    assert (coloring.palette_size, coloring.color_count, coloring.fallbacks) == (11, 50, 0)


def test_a_large_triangle_free_graph_needs_far_fewer_colours():
    graph = nx.complete_bipartite_graph(200, 200)
    coloring = DynamicColoring(graph, triangle_free=True, seed=0)
    check(coloring, graph)
    assert coloring.color_count <= coloring.range_size < 201 / 3
    assert coloring.fallbacks == 0


def test_palettes_that_are_too_small_fall_back_and_are_counted(monkeypatch):
    monkeypatch.setattr(sizes, "palette_size", lambda *_: 2)
    graph = nx.caveman_graph(2, 30)
    coloring = DynamicColoring(graph, seed=0)
    assert coloring.fallbacks > 0
    attack(coloring, graph, False, 30)
    assert coloring.overflows == 0


def test_a_range_that_is_too_small_overflows_and_is_counted(monkeypatch):
    monkeypatch.setattr(sizes, "range_size", lambda *_: 3)
    graph = nx.mycielski_graph(5)  # it needs five colours
    coloring = DynamicColoring(graph, triangle_free=True, seed=0)
    assert coloring.fallbacks >= coloring.overflows >= 2
    attack(coloring, graph, True, 30)


@pytest.mark.parametrize(
    "graph", [nx.complete_bipartite_graph(200, 200), nx.cycle_graph(400)], ids=["dense", "sparse"]
)
def test_work_is_far_below_the_pairs_in_either_extreme(graph):
    coloring = DynamicColoring(graph, defender="full", seed=0)
    assert coloring.work == 0
    coloring.remove_edge(*next(iter(graph.edges)))
    sampled = 400 * coloring.palette_size
    assert sampled < coloring.work < sampled + 400 * 4


def test_memory_follows_the_graph():
    coloring, rng = DynamicColoring(nx.empty_graph(50), 49, seed=0), random.Random(0)
    pairs, sizes_seen = list(nx.complete_graph(50).edges), []
    for _ in range(6):
        edges = rng.sample(pairs, 600)
        for update in (coloring.add_edge, coloring.remove_edge):
            for edge in edges:
                update(*edge)
        sizes_seen.append(len(pickle.dumps(coloring)))
    assert len(set(sizes_seen)) == 1


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("add_edge", ("a", "nobody"), "'nobody' is not in the graph"),
        ("add_edge", ([], "a"), r"\[\] is not in the graph"),
        ("add_edge", ("a", "a"), "self-loop"),
        ("add_edge", (1.5, (0, 1)), r"node \(0, 1\) past max_degree=2"),
        ("add_edge", ("a", frozenset()), r"triangle with the node \(0, 1\)"),
        ("remove_edge", ("a", 1.5), "is not in the graph"),
        ("remove_edge", ("a", "a"), "is not in the graph"),
        ("palette", (7,), "7 is not in the graph"),
    ],
)
def test_bad_input_leaves_everything_as_it_was(method, arguments, message):
    graph = nx.path_graph(["a", (0, 1), frozenset()])
    graph.add_node(1.5)
    coloring, twin = (DynamicColoring(graph, 2, 0.5, True, defender="full", seed=1) for _ in "ab")
    with pytest.raises(GraphError, match=message):
        getattr(coloring, method)(*arguments)
    for each in (coloring, twin):
        each.add_edge("a", 1.5)
    assert (coloring.colors(), coloring.work) == (twin.colors(), twin.work)
    assert graph.number_of_edges() == 2


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.star_graph(5), {"max_degree": 4}, "degree 5, above max_degree=4"),
        (nx.complete_graph(3), {"triangle_free": True}, "has the triangle"),
        (nx.path_graph(3), {"max_degree": 10**9}, "max_degree must be at most"),
        (nx.path_graph(3), {"seed": -1}, "seed must be"),
        (nx.DiGraph([(0, 1)]), {}, "undirected"),
        ([(0, 1)], {}, "NetworkX graph"),
    ],
)
def test_bad_starts(graph, options, message):
    with pytest.raises(InputError, match=message):
        DynamicColoring(graph, **options)


def test_loops_repeats_and_a_lone_node_are_fine():
    coloring = DynamicColoring(nx.MultiGraph([(0, 0), (0, 1), (1, 0)]), triangle_free=True)
    assert (coloring.max_degree, coloring.color_count) == (1, 2)
    assert list(DynamicColoring(nx.empty_graph(1)).colors()) == [0]


def test_copies_go_their_own_way_and_seeds_repeat():
    graph = nx.cycle_graph(40)
    original = DynamicColoring(graph, 5, seed=3)
    before = original.colors()
    copies = [copy.deepcopy(original), pickle.loads(pickle.dumps(original))]
    copies.append(DynamicColoring(graph, 5, seed=3))
    for each in copies:
        each.add_edge(0, 7)
    assert copies[0].colors() == copies[1].colors() == copies[2].colors() != before
    assert original.colors() == before != DynamicColoring(graph, 5, seed=4).colors()


def test_a_failing_defender_leaves_a_proper_colouring_that_still_works():
    class FailsOnce(Defender):
        def select(self, step):
            return [1 // (step.t - 1)]

    graph = nx.empty_graph(5)
    coloring = DynamicColoring(graph, 4, defender=FailsOnce, seed=0)
    with pytest.raises(DefenderError, match="ZeroDivisionError"):
        coloring.add_edge(0, 1)
    coloring.add_edge(2, 3)
    graph.add_edges_from([(0, 1), (2, 3)])
    check(coloring, graph)
    assert coloring.recolored == 5
