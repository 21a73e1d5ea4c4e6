"""Claims about congestion and mixing of random walks."""

import math
from typing import Any

import networkx as nx
from numpy.typing import NDArray

from resample_gym.defenders.landmark import landmarks
from resample_gym.paper.claims import Checks, Curve, claim, mean, share
from resample_gym.paper.trial import Trial, attack_on

SETTING, DEGREE = "random-walks", 8


@claim("static-congestion", "none")
def static_congestion(trial: Trial, defender: Any) -> Checks:
    """With at most deg(v) walks of length l from each node v, an edge's mean congestion is at most
    l.

    Corrected: It is at most 2l, since an edge can be crossed both ways.
    """
    stated = Curve("congestion", "≤", "l", "length l")
    both_ways = Curve("congestion", "≤", "2l", "length l", corrected=True)
    graph = nx.random_regular_graph(DEGREE, 64, seed=trial.seed)
    for length in (1, 2, 4, 8):
        options = {"graph": graph, "length": length, "walks_per_node": DEGREE, "horizon": 4}
        attack = attack_on(SETTING, defender, "idle", **options)
        load = mean(trial.play(attack, trial.size(256, 4096)).load)
        yield stated.check(defender, length, load, length)
        yield both_ways.check(defender, length, load, 2 * length)


@claim("dynamic-congestion", "landmark")
def dynamic_congestion(trial: Trial, defender: Any) -> Checks:
    """Landmark resampling keeps an edge's congestion within O(log T) of the static congestion."""
    congestion = Curve("congestion", "≤", "the number of landmarks", "leaves")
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


@claim("mixing", "landmark")
def mixing(trial: Trial, defender: Any) -> Checks:
    """On a graph that mixes, under landmark resampling, some of a node's O(log n) walks ends
    outside any set of n/O(log T) nodes that the adversary chose.

    Corrected: This needs a uniform stationary distribution, as on a regular graph.
    """
    anywhere = Curve("share of runs with a walk outside the set", "≥", "0.9", "nodes")
    if_regular = anywhere._replace(corrected=True)
    inside = Curve("share of walks inside", "≤", "1 − 1/e", "nodes", corrected=True)
    for nodes in trial.size((128,), (64, 128, 256)):
        horizon, walks = 8191, math.ceil(20 * math.log(nodes))
        region = range(nodes // len(landmarks(horizon)))
        game = {"horizon": horizon, "length": 16, "walks_per_node": walks, "region": list(region)}

        ended = _share_in_region(trial, defender, _ring_with_centres(nodes, len(region)), game)
        yield anywhere.check(f"{defender}, uneven degrees", nodes, share(ended < 1), 0.9)
        regular = nx.random_regular_graph(DEGREE, nodes, seed=trial.seed)
        ended = _share_in_region(trial, defender, regular, game)
        yield if_regular.check(f"{defender}, regular", nodes, share(ended < 1), 0.9)
        yield inside.check(f"{defender}, regular", nodes, mean(ended), 1 - 1 / math.e)


def _share_in_region(trial: Trial, defender: Any, graph: Any, game: dict[str, Any]) -> NDArray[Any]:
    """The adversary spends every move on the walks of one node: the worst case for that node."""
    target = next(iter(graph.edges(0)))
    source = max(set(graph) - set(target))
    aim = {"measure": "ends-in", "source": source, "controlled": [source], "target": target}
    attack = attack_on(SETTING, defender, "patient", graph=graph, moves="walk", **aim, **game)
    return trial.play(attack, trial.size(10, 40)).load / int(game["walks_per_node"])
