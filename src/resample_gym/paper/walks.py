"""Claims about congestion and mixing of random walks."""

import math
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from resample_gym.defenders.landmark import landmarks
from resample_gym.paper.checks import Check, Curve, Relation, mean, share
from resample_gym.paper.claims import Claim
from resample_gym.paper.trial import Trial, attack_on

SETTING, DEGREE = "random-walks", 8


def static_congestion(trial: Trial, defender: Any) -> Iterator[Check]:
    stated = Curve("congestion", Relation.AT_MOST, "l", "length l")
    both_ways = Curve("congestion", Relation.AT_MOST, "2l", "length l", corrected=True)
    graph = nx.random_regular_graph(DEGREE, 64, seed=trial.seed)
    for length in (1, 2, 4, 8):
        options = {"graph": graph, "length": length, "walks_per_node": DEGREE, "horizon": 4}
        attack = attack_on(SETTING, defender, "idle", **options)
        load = mean(trial.play(attack, trial.size(256, 4096)).load)
        yield stated.check(defender, length, load, length)
        yield both_ways.check(defender, length, load, 2 * length)


def dynamic_congestion(trial: Trial, defender: Any) -> Iterator[Check]:
    congestion = Curve("congestion", Relation.AT_MOST, "the number of landmarks", "leaves")
    for leaves in trial.size((32, 512), (32, 64, 128, 256, 512, 1024)):
        horizon = 8 * leaves - 1
        attack = attack_on(SETTING, defender, "temporal-selection", leaves=leaves, horizon=horizon)
        load = mean(trial.play(attack, trial.size(64, 256)).load)
        yield congestion.check(defender, leaves, load, len(landmarks(horizon)))


def _ring_with_centres(nodes: int, centres: int) -> Any:
    """The first nodes are joined to all of a ring, so walks mix quickly but mostly end there."""
    graph = nx.complete_bipartite_graph(centres, nodes - centres)
    nx.add_cycle(graph, range(centres, nodes))
    return graph


def mixing(trial: Trial, defender: Any) -> Iterator[Check]:
    quantity = "share of runs with a walk outside the set"
    anywhere = Curve(quantity, Relation.AT_LEAST, "0.9", "nodes")
    if_regular = Curve(quantity, Relation.AT_LEAST, "0.9", "nodes", corrected=True)
    inside = Curve("share of walks inside", Relation.AT_MOST, "1 − 1/e", "nodes", corrected=True)
    for nodes in trial.size((128,), (64, 128, 256)):
        horizon, walks = 8191, math.ceil(20 * math.log(nodes))
        region = range(nodes // len(landmarks(horizon)))
        game = {"horizon": horizon, "walks_per_node": walks, "region": list(region)}

        ended = _share_in_region(trial, defender, _ring_with_centres(nodes, len(region)), game)
        yield anywhere.check(f"{defender}, uneven degrees", nodes, share(ended < 1), 0.9)
        regular = nx.random_regular_graph(DEGREE, nodes, seed=trial.seed)
        ended = _share_in_region(trial, defender, regular, game)
        yield if_regular.check(f"{defender}, regular", nodes, share(ended < 1), 0.9)
        yield inside.check(f"{defender}, regular", nodes, mean(ended), 1 - 1 / math.e)


def _share_in_region(
    trial: Trial, defender: Any, graph: Any, game: dict[str, Any]
) -> NDArray[np.float64]:
    """The adversary spends every move on the walks of one node: the worst case for that node."""
    target = next(iter(graph.edges(0)))
    source = max(set(graph) - set(target))
    aim = {"measure": "ends-in", "source": source, "controlled": [source], "target": target}
    attack = attack_on(
        SETTING, defender, "patient", graph=graph, length=16, moves="walk", **aim, **game
    )
    return trial.play(attack, trial.size(10, 40)).load / int(game["walks_per_node"])


CLAIMS = (
    Claim(
        "static-congestion",
        "With at most deg(v) walks of length l from each node v, an edge's mean congestion is at "
        "most l.",
        static_congestion,
        ("none",),
        "It is at most 2l, since an edge can be crossed both ways.",
    ),
    Claim(
        "dynamic-congestion",
        "Landmark resampling keeps an edge's congestion within O(log T) of the static congestion.",
        dynamic_congestion,
        ("landmark",),
    ),
    Claim(
        "mixing",
        "On a graph that mixes, under landmark resampling, some of a node's O(log n) walks ends "
        "outside any set of n/O(log T) nodes that the adversary chose.",
        mixing,
        ("landmark",),
        "This needs a uniform stationary distribution, as on a regular graph.",
    ),
)
