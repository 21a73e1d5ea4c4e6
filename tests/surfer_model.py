"""PageRank and its walks, the slow and plain way."""

from collections import Counter

import networkx as nx
import numpy as np


def fundamental_matrix(graph, damping):
    """Entry (u, v) is the expected number of visits to v by a walk from u."""
    edges = nx.to_numpy_array(graph, weight=None)
    edges[edges.sum(axis=1) == 0] = 1
    steps = edges / edges.sum(axis=1, keepdims=True)
    return np.linalg.inv(np.eye(len(graph)) - damping * steps)


def read_surfers(surfers, adjacency):
    """Each walk as its nodes, and as its steps (tail, head, whether it was a jump).

    On the way it checks that the visit counts and the index by edge say the same as the walks.
    """
    nodes, next_cell = surfers["node"][0].tolist(), surfers["next_cell"][0].tolist()
    arrivals, origin = surfers.parts["arrivals"], adjacency["origin"].tolist()
    following, n_lists = arrivals["following"][0].tolist(), int(arrivals["n_lists"][0])
    n_nodes, listed = surfers["visits"].shape[1], {}
    for chain in range(n_lists):
        link = following[chain]
        while link != chain:
            listed[link - n_lists] = chain
            link = following[link]
    traffic, by_chain = surfers["traffic"][0].tolist(), Counter(listed.values())
    assert traffic == [by_chain[chain] for chain in range(n_nodes, n_lists)]
    paths, steps = [], []
    for cell in range(int(surfers["n_walks"][0])):
        paths.append([nodes[cell]])
        steps.append([])
        while (cell := next_cell[cell]) >= 0:
            tail, head, half = paths[-1][-1], nodes[cell], listed.pop(cell) - n_nodes
            if half < 0:
                assert half + n_nodes == tail
            else:
                assert (origin[half], origin[half ^ 1]) == (tail, head)
            paths[-1].append(head)
            steps[-1].append((tail, head, half < 0))
    visits = Counter(node for path in paths for node in path)
    assert not listed
    assert surfers["visits"][0].tolist() == [visits[node] for node in range(n_nodes)]
    assert surfers["n_cells"][0] == visits.total()
    return paths, steps
