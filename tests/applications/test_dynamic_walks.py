from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resample_gym import InputError, landmarks
from resample_gym.applications import DynamicWalks, walk_attacks

NAMES = ["a", 0, (1, 2), frozenset({3}), 2.5, "0", -1, b"z"]
PAIRS = st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES))


def crosses(walk, u, v):
    return any({a, b} == {u, v} for a, b in pairwise(walk))


@settings(max_examples=20)
@given(
    edges=st.lists(PAIRS, max_size=10),
    toggles=st.lists(PAIRS, min_size=15, max_size=70),
    per_node=st.integers(1, 3),
    length=st.integers(1, 5),
    defender=st.sampled_from(["none", "none", "landmark", "proactive", "greedy", "full"]),
    seed=st.integers(0, 999),
)
def test_every_walk_is_a_walk_of_the_current_graph(
    edges, toggles, per_node, length, defender, seed
):
    graph = nx.empty_graph(NAMES)
    graph.add_edges_from(edges)
    structure = DynamicWalks(graph, per_node, length, defender, seed=seed)
    walks, touches = structure.walks(), 0
    for u, v in toggles:
        if graph.has_edge(u, v):
            touched = [crosses(walk, u, v) for walk in walks]
            graph.remove_edge(u, v)
            structure.remove_edge(v, u)
        else:
            touched = [walk in ([u], [v]) for walk in walks]
            graph.add_edge(u, v)
            structure.add_edge(u, v)
        before, walks, touches = walks, structure.walks(), touches + sum(touched)
        assert structure.touches == touches
        assert [walk[0] for walk in walks] == [name for name in NAMES for _ in range(per_node)]
        for walk, old, was_touched in zip(walks, before, touched, strict=True):
            assert nx.is_path(graph, walk)
            assert len(walk) == (length + 1 if graph.degree[walk[0]] else 1)
            assert defender != "none" or was_touched or walk == old
        assert structure.walks_from(u) == [walk for walk in walks if walk[0] == u]
    for u, v in graph.edges:
        assert structure.congestion(u, v) == sum(crosses(walk, u, v) for walk in walks)


def test_steps_are_uniform_on_a_graph_that_grew_and_shrank():
    structure = DynamicWalks(nx.empty_graph(40), 600, 1, "full", seed=0)
    for head in range(40):
        structure.add_edge(0, head)
    for head in range(1, 40, 2):
        structure.remove_edge(head, 0)
    ends = Counter()
    for _ in range(10):
        structure.add_edge(1, 3)
        structure.remove_edge(1, 3)
        ends.update(walk[-1] for walk in structure.walks_from(0))
    assert sorted(ends) == list(range(0, 40, 2))
    assert max(abs(count - 300) for count in ends.values()) < 4 * np.sqrt(300 * 19 / 20)


def test_landmark_keeps_congestion_low_where_proactive_and_none_do_not():
    updates, seeds = 4095, range(4)
    means, errors = {}, {}
    for defender, team in (("none", None), ("proactive", 1), ("landmark", 16), ("landmark", None)):
        if team:
            moves = walk_attacks.timeline(defender, updates, team)
            loads = [walk_attacks.congest_by_timing(defender, moves, seed) for seed in seeds]
        else:
            loads = [walk_attacks.congest_by_retrying(defender, updates, seed) for seed in seeds]
        means[defender, team], errors[defender, team] = np.mean(loads), np.std(loads, ddof=1) / 2
    for team in (16, None):
        kept = "landmark", team
        assert means[kept] <= walk_attacks.HUB_STATIC_CONGESTION * len(landmarks(updates))
        for broken in (("none", None), ("proactive", 1)):
            assert means[broken] - 2 * means[kept] > 4 * np.hypot(errors[broken], 2 * errors[kept])


def test_a_real_graph_can_be_built_edge_by_edge(real_graphs):
    graph = nx.read_edgelist(real_graphs / "CA-GrQc.txt")
    structure = DynamicWalks(nx.create_empty_copy(graph), seed=0)
    for edge in graph.edges:
        structure.add_edge(*edge)
    walks = structure.walks()
    assert all(len(walk) == 5 and nx.is_path(graph, walk) for walk in walks)
    distinct = sum(len({frozenset(step) for step in pairwise(walk)}) for walk in walks)
    assert sum(structure.congestion(*edge) for edge in graph.edges) == distinct


def test_congestion_needs_an_edge_and_walks_an_undirected_graph():
    with pytest.raises(nx.NetworkXError, match=r"\(0, 2\) is not in the graph"):
        DynamicWalks(nx.path_graph(3)).congestion(0, 2)
    with pytest.raises(InputError, match="undirected"):
        DynamicWalks(nx.DiGraph([(0, 1)]))
    with pytest.raises(InputError, match="length must be at least 1"):
        DynamicWalks(nx.path_graph(3), length=0)
