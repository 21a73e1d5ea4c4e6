import gzip
from collections import Counter
from itertools import islice

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from surfer_model import fundamental_matrix, read_surfers

from resample_gym import Defender, InputError
from resample_gym.applications import DynamicPageRank, walk_attacks

PAIRS = st.tuples(st.integers(0, 5), st.integers(0, 5))


def toggle(graph, ranks, edge):
    method = "remove_edge" if graph.has_edge(*edge) else "add_edge"
    getattr(graph, method)(*edge)
    getattr(ranks, method)(*edge)


def both_sets(ranks):
    parts = ranks._engine.state.parts
    return [read_surfers(parts[name], parts["graph"]) for name in ("rerouted", "defended")]


@settings(max_examples=20)
@given(
    kind=st.sampled_from([nx.Graph, nx.DiGraph]),
    edges=st.lists(PAIRS, max_size=10),
    toggles=st.lists(PAIRS, min_size=10, max_size=40),
    defender=st.sampled_from(["landmark", "proactive", "greedy", "full"]),
    headroom=st.sampled_from([1, 3]),
    seed=st.integers(0, 999),
)
def test_both_sets_are_walks_of_the_current_graph(kind, edges, toggles, defender, headroom, seed):
    graph = nx.empty_graph(6, kind)
    graph.add_edges_from(edges)
    ranks = DynamicPageRank(graph, 2, 0.8, defender, headroom=headroom, seed=seed)
    rerouted = both_sets(ranks)[0][0]
    for edge in toggles:
        toggle(graph, ranks, edge)
        sets = both_sets(ranks)
        for paths, steps in sets:
            assert [path[0] for path in paths] == [walk // 2 for walk in range(12)]
            for tail, head, jumped in (step for walk in steps for step in walk):
                assert not graph[tail] if jumped else graph.has_edge(tail, head)
        before, rerouted = rerouted, sets[0][0]
        tails = edge[:1] if graph.is_directed() else edge
        for old, new in zip(before, rerouted, strict=True):
            reached = next((at for at, node in enumerate(old) if node in tails), len(old))
            assert new[: reached + 1] == old[: reached + 1]
        first, second = (Counter(node for path in paths for node in path) for paths, _ in sets)
        expected = {v: min(first[v], headroom * second[v]) * 0.2 / 12 for v in graph}
        assert ranks.scores() == pytest.approx(expected)
        assert ranks.score(edge[0]) == ranks.scores()[edge[0]]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_rerouted_walks_stay_distributed_as_fresh_ones(kind):
    """The updates make and unmake self-loops and nodes without out-edges."""
    per_node, damping, rng = 4000, 0.85, np.random.default_rng(0)
    graph = nx.path_graph(5, kind)
    ranks = DynamicPageRank(graph, per_node, damping, "none", seed=0)
    for edge in [(4, 4), (0, 1), (4, 0), (4, 4), (2, 3), *rng.integers(5, size=(15, 2)).tolist()]:
        toggle(graph, ranks, edge)
        visits = fundamental_matrix(graph, damping)
        variance = visits * (2 * np.diag(visits) - 1) - visits**2
        error = (1 - damping) / 5 * np.sqrt(variance.sum(axis=0) / per_node)
        exact = nx.pagerank(graph, damping, tol=1e-12, max_iter=500)
        for node, score in ranks.scores().items():
            assert score == pytest.approx(exact[node], abs=4 * error[node])


@pytest.mark.parametrize(("fans", "per_node"), [(30, 2), (30, 12), (3, 12)])
def test_a_hubs_new_edge_gets_the_traffic_of_fresh_walks(fans, per_node):
    """The old edges carry fewer steps each than there are edges, about as many, or more."""
    graph, damping, runs = nx.star_graph(fans).to_directed(), 0.85, 100
    graph.add_edge("trap", "trap")
    traffic = np.zeros((runs, 20))
    for seed, row in enumerate(traffic):
        ranks = DynamicPageRank(graph, per_node, damping, "none", seed=seed)
        for trial in range(len(row)):
            ranks.add_edge(0, "trap")
            row[trial] = ranks._sets[0]["traffic"][0, 2 * ranks._graph.edge(0, fans + 1)]
            ranks.remove_edge(0, "trap")
    graph.add_edge(0, "trap")
    chances = fundamental_matrix(graph, damping)[:-1, 0] * damping / (fans + 1)  # once at most
    mean, variance = per_node * chances.sum(), per_node * (chances * (1 - chances)).sum()
    for values, expected in ((traffic, mean), ((traffic - mean) ** 2, variance)):
        by_run = values.mean(axis=1)  # the trials of one run share most of their walks
        assert by_run.mean() == pytest.approx(expected, abs=4 * by_run.std(ddof=1) / np.sqrt(runs))


def test_collegemsg_stays_accurate_as_edges_come_and_go(real_graphs):
    with gzip.open(real_graphs / "CollegeMsg.txt.gz", "rt") as lines:
        edges = list(dict.fromkeys(tuple(line.split()[:2]) for line in lines))
    graph, later = nx.DiGraph(edges), edges[-len(edges) // 4 :]
    graph.remove_edges_from(later)
    ranks = DynamicPageRank(graph, seed=0)
    for _ in ("inserting", "deleting"):
        for edge in later:
            toggle(graph, ranks, edge)
        exact = nx.pagerank(graph, tol=1e-10, max_iter=500)
        kept, fresh = (
            sum(abs(score - exact[node]) for node, score in each.scores().items())
            for each in (ranks, DynamicPageRank(graph, defender="none", seed=1))
        )
        assert 0.055 < fresh < 0.07
        assert kept <= 1.25 * fresh


def test_the_default_removes_most_of_an_attacks_gain():
    farm, puppets = walk_attacks.link_farm(nx.cycle_graph(300, nx.DiGraph), 0, 400, 200)
    farm.remove_edges_from([(299, 0)])
    exact, ratios = nx.pagerank(farm, tol=1e-10, max_iter=500)[0], {}
    for defender in ("none", "landmark"):
        ranks = DynamicPageRank(farm, defender=defender, seed=0)
        scores = list(islice(walk_attacks.inflate(ranks, 0, puppets), 6000))
        ratios[defender] = np.array(scores) / exact
    assert ratios["none"][-1] > 7
    assert ratios["landmark"].max() < ratios["none"][-1] / 2


class KeepLongWalks(Defender):
    """Redraws the walks that end before node 30: on a path from node 0, the short ones."""

    def select(self, step):
        return np.flatnonzero(step.outcomes < 30)


def test_the_pool_grows_when_selection_makes_walks_long():
    graph = nx.path_graph(60, nx.DiGraph)
    graph.add_edge(59, 59)
    ranks = DynamicPageRank(graph, defender=KeepLongWalks, seed=0)
    room = ranks._sets[1]["node"].size
    for _ in range(600):
        toggle(graph, ranks, (59, 59))
        toggle(graph, ranks, (59, 59))
    paths, _ = both_sets(ranks)[1]
    assert ranks._sets[1]["node"].size > room
    assert min(path[-1] for path in paths) >= 30


@pytest.mark.parametrize("options", [{"damping": 1}, {"damping": "high"}, {"headroom": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        DynamicPageRank(nx.path_graph(3), **options)
