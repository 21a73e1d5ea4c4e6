"""What DynamicWalks and DynamicPageRank have in common."""

import copy
import pickle
import random

import networkx as nx
import pytest

from resample_gym import Defender, InputError
from resample_gym.applications import DynamicPageRank, DynamicWalks

pytestmark = pytest.mark.parametrize("kind", [DynamicWalks, DynamicPageRank])


def answers(structure):
    return structure.walks() if isinstance(structure, DynamicWalks) else structure.scores()


def churn(structure, nodes, updates, seed=0):
    rng = random.Random(seed)
    for _ in range(updates):
        u, v = rng.sample(range(nodes), 2)
        (structure.remove_edge if structure.has_edge(u, v) else structure.add_edge)(u, v)
    return answers(structure)


def test_bad_updates_raise_and_change_nothing(kind):
    graph = nx.cycle_graph(9)
    structure, twin = kind(graph, seed=1), kind(graph, seed=1)
    for update, edge, error, message in (
        (structure.add_edge, (0, "x"), nx.NodeNotFound, "node 'x' is not"),
        (structure.add_edge, ([], 0), nx.NodeNotFound, r"node \[\] is not"),
        (structure.remove_edge, (9, 0), nx.NetworkXError, "node 9 is not"),
        (structure.remove_edge, (0, 2), nx.NetworkXError, r"edge \(0, 2\) is not"),
    ):
        with pytest.raises(error, match=message) as caught:
            update(*edge)
        assert isinstance(caught.value, InputError)
    structure.add_edge(1, 0)
    assert churn(structure, 9, 50) == churn(twin, 9, 50)
    assert nx.utils.graphs_equal(graph, nx.cycle_graph(9))


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ([(0, 1)], {}, "must be a NetworkX graph"),
        (nx.Graph(), {}, "no nodes"),
        (nx.path_graph(3), {"walks_per_node": 0}, "walks_per_node must be at least 1"),
        (nx.path_graph(3), {"walks_per_node": 10**12}, "must be at most"),
        (nx.path_graph(3), {"defender": "landmrak"}, "Did you mean 'landmark'"),
        (nx.path_graph(3), {"defender": "cuckoo"}, "only on groups"),
        (nx.path_graph(3), {"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_name_their_cause(kind, graph, options, message):
    with pytest.raises(InputError, match=message):
        kind(graph, **options)


def test_parallel_edges_count_once(kind):
    doubled = nx.MultiGraph([(0, 1), (1, 0), (1, 2), (2, 3)])
    assert churn(kind(doubled, seed=0), 4, 20) == churn(kind(nx.path_graph(4), seed=0), 4, 20)


def test_only_a_seed_repeats_a_run(kind):
    graph = nx.complete_graph(20)
    assert answers(kind(graph, seed=3)) == answers(kind(graph, seed=3))
    assert answers(kind(graph, seed=3)) != answers(kind(graph, seed=4))
    assert answers(kind(graph)) != answers(kind(graph))


def test_a_copy_goes_on_as_the_original_would(kind):
    structure = kind(nx.path_graph(20), seed=0)
    churn(structure, 20, 60)
    copies = copy.deepcopy(structure), pickle.loads(pickle.dumps(structure))
    expected = churn(structure, 20, 300, seed=1)
    del structure
    assert [churn(each, 20, 300, seed=1) for each in copies] == [expected, expected]


@pytest.mark.parametrize("defender", ["landmark", "greedy"])
def test_memory_does_not_follow_the_number_of_updates(kind, defender):
    """Each node in turn is the centre of a star, so every block of neighbours swells once."""
    structure, sizes = kind(nx.empty_graph(60), 1, defender=defender, seed=0), []
    for centre in range(60):
        for update in (structure.add_edge, structure.remove_edge):
            for leaf in range(60):
                update(centre, leaf)
        sizes.append(len(pickle.dumps(structure)))
    assert max(sizes[10:]) < 1.1 * max(sizes[:10])


class Doubling(Defender):
    def __init__(self):
        self.due = {}

    def select(self, step):
        for level in range(8):
            self.due.setdefault(step.t + 2**level, []).extend(step.touched.tolist())
        return self.due.pop(step.t, [])


def test_a_users_copy_of_proactive_gives_the_same_answers(kind):
    mine, built_in = (kind(nx.path_graph(8), defender=d, seed=0) for d in (Doubling(), "proactive"))
    assert churn(mine, 8, 100) == churn(built_in, 8, 100)
    assert mine.resamples == built_in.resamples > 0
