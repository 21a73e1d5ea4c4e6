"""DynamicSpanner against plain checks on a NetworkX graph that gets the same updates."""

import copy
import math
import pickle
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resample_gym import Defender, read_graph
from resample_gym.applications.node_names import GraphError
from resample_gym.applications.spanner import DynamicSpanner
from resample_gym.errors import DefenderError, InputError


class EveryThird(Defender):
    def select(self, step):
        return range(step.t % 3, step.n_objects, 3)


DEFENDERS = ["greedy", "none", "proactive", "landmark", "full", EveryThird]


def as_set(edges):
    found = set(map(frozenset, edges))
    assert len(found) == len(edges)
    return found


def check(spanner, graph):
    kept = nx.empty_graph(graph)
    kept.add_edges_from(spanner.edges())
    assert all(graph.has_edge(*edge) for edge in kept.edges)
    near = {node: {node, *kept[node]} for node in kept}
    for u, v in graph.edges:
        assert any(not near[step].isdisjoint(near[v]) for step in near[u]), "stretch above 3"
    return as_set(spanner.edges())


@settings(max_examples=20)
@given(
    n=st.integers(2, 16),
    density=st.sampled_from([0, 0.3, 0.7, 1]),
    defender=st.sampled_from(DEFENDERS),
    seed=st.integers(0, 1000),
)
def test_random_updates(n, density, defender, seed):
    graph, rng = nx.gnp_random_graph(n, density, seed), random.Random(seed)
    spanner = DynamicSpanner(graph, defender, seed=seed)
    before, recourse, insertions = check(spanner, graph), 0, 0
    assert spanner.changes() == ([], [])
    for _ in range(100):
        u, v = rng.sample(range(n), 2)
        if graph.has_edge(u, v) and rng.random() < 0.6:
            touches = spanner.touches + spanner.load(u, v)
            spanner.remove_edge(u, v)
            graph.remove_edge(u, v)
            assert spanner.touches == touches
        else:
            insertions += not graph.has_edge(u, v)
            spanner.add_edge(u, v)
            graph.add_edge(u, v)
        after = check(spanner, graph)
        recourse += len(before ^ after)
        assert tuple(map(as_set, spanner.changes())) == (after - before, before - after)
        assert spanner.recourse == recourse
        assert spanner.rebuilds == insertions // math.ceil(n**1.5)
        before = after
    assert all(spanner.has_edge(u, v) == graph.has_edge(u, v) for u in graph for v in graph)


@pytest.mark.parametrize("defender", DEFENDERS)
def test_the_spanner_is_exactly_its_three_parts_as_the_most_loaded_edges_go(defender):
    graph = nx.gnp_random_graph(16, 0.8, seed=0)
    spanner, buckets = (
        DynamicSpanner(graph, defender, seed=0),
        [range(b, b + 4) for b in (0, 4, 8, 12)],
    )
    while graph.number_of_edges():
        loads = {frozenset(edge): spanner.load(*edge) for edge in graph.edges}
        inside = {frozenset((u, v)) for u, v in graph.edges if u // 4 == v // 4}
        reached = [(u, set(graph[u]) & set(bucket)) for u in graph for bucket in buckets]
        partners = {frozenset((u, min(ends))) for u, ends in reached if ends}
        assert check(spanner, graph) == inside | partners | {e for e in loads if loads[e]}
        pairs = [pair for bucket in buckets for pair in combinations(bucket, 2)]
        assert sum(loads.values()) == 2 * sum(bool({*graph[u]} & {*graph[v]}) for u, v in pairs)
        edge = spanner.most_loaded_edge()
        assert loads[frozenset(edge)] == max(loads.values())
        spanner.remove_edge(*edge)
        graph.remove_edge(*edge)
    assert spanner.edges() == []
    assert (spanner.resamples == 0) == (defender == "none")
    with pytest.raises(GraphError, match="no edges"):
        spanner.most_loaded_edge()


def test_witnesses_are_uniform_among_those_that_remain():
    """Nodes 0 and 1 are the only pair. They have enough edges for both ways of drawing."""
    graph, witnesses = nx.empty_graph(400), [20, 40, 60, 80]
    graph.add_edges_from((end, w) for end in (0, 1) for w in [*witnesses, 100])
    graph.add_edges_from((end, 120 + 140 * end + 20 * i) for end in (0, 1) for i in range(7))
    spanner, counts = DynamicSpanner(graph, "full", seed=0), Counter()
    spanner.remove_edge(1, 100)
    for t in range(400):
        (spanner.remove_edge if t % 2 else spanner.add_edge)(30, 31)
        counts.update(w for w in witnesses if spanner.load(1, w))
    assert sum(counts.values()) == 400
    assert all(abs(counts[w] - 100) < 4 * math.sqrt(75) for w in witnesses)


def test_a_dense_graph_stays_sparse_through_insertions():
    n = 144
    graph, spanner = nx.complete_graph(n), DynamicSpanner(nx.empty_graph(n), seed=0)
    for count, edge in enumerate(graph.edges):
        spanner.add_edge(*edge)
        if count % 100 == 0:
            # Inside buckets n^1.5 / 2; partners, witness paths and insertions n^1.5 each.
            assert len(spanner.edges()) <= 3.5 * n**1.5 < graph.number_of_edges()
    assert spanner.rebuilds == 5
    check(spanner, graph)


@pytest.mark.parametrize("file", ["myciel7.col", "email-Eu-core.txt"])
@pytest.mark.filterwarnings("ignore:.*Dropped")
def test_real_graphs_under_attack(real_graphs, file):
    graph = read_graph(real_graphs / file, directed=False)
    spanner = DynamicSpanner(graph, seed=0)
    for _ in range(300):
        edge = spanner.most_loaded_edge()
        spanner.remove_edge(*edge)
        graph.remove_edge(*edge)
    check(spanner, graph)


@pytest.mark.parametrize("defender", ["greedy", "proactive"])
def test_memory_follows_the_graph(defender):
    graph = nx.complete_graph(25)
    spanner, edges, sizes = DynamicSpanner(graph, defender, seed=0), list(graph.edges)[:125], []
    for _ in range(12):
        for update in (spanner.remove_edge, spanner.add_edge):
            for edge in edges:
                update(*edge)
        sizes.append(len(pickle.dumps(spanner)))
    assert max(sizes) < 1.05 * sizes[0]


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("add_edge", ("a", "nobody"), "'nobody' is not in the graph"),
        ("add_edge", ("a", "a"), "self-loop"),
        ("remove_edge", ({}, "a"), "{} is not in the graph"),
        ("remove_edge", ("a", "a"), "is not in the graph"),
        ("remove_edge", ("a", 1.5), r"\('a', 1.5\) is not in the graph"),
        ("load", (1.5, "a"), "is not in the graph"),
    ],
)
def test_bad_input_leaves_everything_as_it_was(method, arguments, message):
    graph = nx.complete_graph(["a", (0, 1), frozenset(), 1.5, *range(2, 30)])
    spanner, twin = (DynamicSpanner(graph, "full", seed=1) for _ in "ab")
    for each in (spanner, twin):
        each.remove_edge(1.5, "a")
    with pytest.raises(GraphError, match=message):
        getattr(spanner, method)(*arguments)
    for each in (spanner, twin):
        each.remove_edge((0, 1), frozenset())
    assert (spanner.edges(), spanner.recourse) == (twin.edges(), twin.recourse)
    assert graph.number_of_edges() == 32 * 31 // 2


@pytest.mark.parametrize(
    ("graph", "defender", "message"),
    [
        (nx.path_graph(3), "gredy", "Did you mean 'greedy'"),
        (nx.path_graph(3), "cuckoo", "only on groups"),
        (nx.DiGraph([(0, 1)]), "greedy", "undirected"),
        (nx.Graph(), "greedy", "no nodes"),
    ],
)
def test_bad_starts(graph, defender, message):
    with pytest.raises(InputError, match=message):
        DynamicSpanner(graph, defender)


def test_loops_repeats_and_a_lone_node_are_fine():
    assert DynamicSpanner(nx.MultiGraph([(0, 0), (0, 1), (1, 0)])).edges() == [(0, 1)]
    assert DynamicSpanner(nx.empty_graph(1)).edges() == []


def test_copies_go_their_own_way_and_seeds_repeat():
    graph = nx.complete_graph(30)
    original = DynamicSpanner(graph, seed=3)
    before = original.edges()
    copies = [copy.deepcopy(original), pickle.loads(pickle.dumps(original))]
    copies.append(DynamicSpanner(graph, seed=3))
    for each in copies:
        each.remove_edge(*each.most_loaded_edge())
    assert copies[0].edges() == copies[1].edges() == copies[2].edges() != before
    assert original.edges() == before != DynamicSpanner(graph, seed=4).edges()


def test_a_failing_defender_leaves_a_spanner_that_still_works():
    class FailsOnce(Defender):
        def select(self, step):
            return [1 // (step.t - 1)]

    graph = nx.complete_graph(16)
    spanner = DynamicSpanner(graph, FailsOnce, seed=0)
    before = check(spanner, graph)
    with pytest.raises(DefenderError, match="ZeroDivisionError"):
        spanner.remove_edge(0, 4)
    graph.remove_edge(0, 4)
    assert spanner.recourse == len(before ^ check(spanner, graph))
    spanner.remove_edge(0, 5)
    graph.remove_edge(0, 5)
    check(spanner, graph)
