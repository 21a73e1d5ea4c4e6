"""Claims about PageRank that is estimated from maintained walks."""

from typing import Any

import networkx as nx
import numpy as np

from resample_gym.applications.pagerank import DynamicPageRank
from resample_gym.defenders.landmark import landmarks
from resample_gym.evaluation.evaluating import brief
from resample_gym.paper.claims import Checks, Curve, claim, mean
from resample_gym.paper.trial import Trial, action, attack_on, step_blind

SETTING, DAMPING, WALKS = "pagerank", 0.85, 8


@claim("pagerank-bound", "landmark")
def historical_maximum(trial: Trial, defender: Any) -> Checks:
    """Landmark resampling keeps a node's estimated PageRank within O(log T) of the highest PageRank
    that it has had."""
    ratio = Curve("estimate over highest PageRank", "≤", "the number of landmarks", "T")
    # One walk a node on a larger graph is where an undefended estimate passes the bound soonest.
    regular = nx.random_regular_graph(8, 256, seed=trial.seed)
    games: dict[str, tuple[str, dict[str, Any]]] = {
        "karate club": ("link-farm", {}),
        "256 nodes": ("patient", {"graph": regular, "walks_per_node": 1, "controlled": 255}),
    }
    for label, (name, options) in games.items():
        for horizon in trial.size((255, 16_383), (63, 255, 1023, 4095, 16_383)):
            attack = attack_on(SETTING, defender, name, horizon=horizon, **options)
            played = trial.play(attack, trial.size(4, 16))
            measured = mean(played.load / played.peak_static_load)
            yield ratio.check(f"{defender}, {label}", horizon, measured, len(landmarks(horizon)))


@claim("pagerank-estimator", "none")
def estimator(trial: Trial, defender: Any) -> Checks:
    """The number of walks through a node, times λ/(nk), estimates its PageRank.

    Corrected: The number of visits does: a walk that comes back counts again.
    """
    by_walks = Curve("estimate over PageRank", "=", "1", "degree of the node")
    by_visits = by_walks._replace(corrected=True)
    graph = nx.karate_club_graph()
    for node in (11, 13, 2, 33):
        attack = attack_on(SETTING, defender, "idle", graph=graph, target=node, horizon=4)
        game = trial.finish(attack, trial.size(400, 4000)).game
        passing = (game["hit"] > 0).sum(axis=1) * (1 - DAMPING) / WALKS
        degree, exact = graph.degree[node], game["static_load"]
        yield by_walks.check("counting walks", degree, mean(passing / exact), 1)
        yield by_visits.check("counting visits", degree, mean(game["load"] / exact), 1)


@claim("pagerank-accuracy", "landmark")
def honest_insertions(trial: Trial, defender: Any) -> Checks:
    """Walks under landmark resampling maintain a PageRank estimate as edges are inserted.

    Corrected: The guarantee is only an upper bound: an insertion touches no walk, so the estimate
    goes stale. DynamicPageRank also keeps rerouted walks, and stays within a tenth.
    """
    one_set = Curve("estimate over PageRank", "≥", "0.9", "links inserted")
    two_sets = one_set._replace(corrected=True)
    graph, target, runs = nx.karate_club_graph().to_directed(), 11, trial.size(40, 400)
    tails = [node for node in graph if node != target and not graph.has_edge(node, target)]
    options = {"graph": graph, "target": target, "controlled": tails, "static_cap": None}
    games = trial.start(brief(SETTING, defender, options), runs)
    structures = [
        DynamicPageRank(graph, WALKS, DAMPING, defender, seed=seed)
        for seed in trial.rng().integers(2**62, size=runs).tolist()
    ]
    for count, tail in enumerate(tails, 1):
        step_blind(games, action(games, count - 1, "link"))
        for structure in structures:
            structure.add_edge(tail, target)
        if count.bit_count() == 1:
            exact = games.game["static_load"]
            scores = np.array([structure.score(target) for structure in structures]) * len(graph)
            yield one_set.check(defender, count, mean(games.game["load"] / exact), 0.9)
            yield two_sets.check(f"DynamicPageRank, {defender}", count, mean(scores / exact), 0.9)
