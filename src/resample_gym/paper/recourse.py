"""Claims about recourse: how many objects deletions force to move."""

import math
from collections.abc import Iterator
from typing import Any, cast

import networkx as nx
import numpy as np

from resample_gym.applications.spanner import DynamicSpanner
from resample_gym.paper.checks import Check, Curve, Relation, exactly, mean
from resample_gym.paper.claims import Claim
from resample_gym.paper.trial import Trial, attack_on
from resample_gym.settings.job_machine import JobMachine


def harmonic(n: int) -> float:
    return float(np.sum(1 / np.arange(1, n + 1)))


def balls_and_bins(trial: Trial, defender: Any) -> Iterator[Check]:
    curves = {
        "blind": (Curve("recourse per ball", Relation.EQUALS, "Hₙ − 1", "bins n"), 1),
        "fullest": (Curve("recourse per ball", Relation.AT_MOST, "2 (Hₙ − 1)", "bins n"), 2),
    }
    for name, (curve, factor) in curves.items():
        for n in trial.size((16, 64, 256), (16, 64, 256, 1024)):
            attack = attack_on("balls-bins", defender, name, bins=n)
            recourse = mean(trial.play(attack, trial.size(64, 400)).load / n)
            yield curve.check(f"{defender}, {name}", n, recourse, factor * (harmonic(n) - 1))


def shared_machines(trial: Trial, size: int, routines: int) -> dict[str, Any]:
    """As many jobs as machines, where each routine is a random pair of machines."""
    rng = trial.rng()
    jobs = {
        job: [rng.choice(size, 2, replace=False).tolist() for _ in range(routines)]
        for job in range(size)
    }
    return {"target": jobs[0][0][0], "jobs": jobs}


def job_machine_recourse(trial: Trial, defender: Any) -> Iterator[Check]:
    recourse = Curve("recourse per job", Relation.AT_MOST, "2 H(Δ)", "routines Δ")
    targets = Curve("summed peak targets per job", Relation.AT_MOST, "2 H(Δ)", "routines Δ")
    size, runs = 128, trial.size(8, 64)
    game = {"moves": "machine", "measure": "recourse", "static_cap": None, "horizon": size}
    for routines in trial.size((4, 16, 64), (4, 16, 64, 256)):
        instance = shared_machines(trial, size, routines)
        attack = attack_on("job-machine", defender, "fullest", instance=instance, **game)
        shop = cast(JobMachine, attack.setting).shop
        machines = len(shop.machine_names)
        cells = (np.arange(runs)[:, None] * machines + shop.routine_machines).ravel()
        peak = np.zeros(runs * machines)
        for games in trial.follow(attack, runs):
            alive = games.state["alive"].reshape(runs, size, routines)
            chances = alive / alive.sum(axis=2, keepdims=True)
            peak = np.maximum(peak, np.bincount(cells, np.repeat(chances, 2)))
        summed = (peak.reshape(runs, machines) * games.state["deleted"]).sum(axis=1)
        bound = 2 * harmonic(routines)
        yield recourse.check(defender, routines, mean(games.game["load"] / size), bound)
        yield targets.check(defender, routines, exactly(summed.max() / size), bound)


def _stretched_edges(spanner: DynamicSpanner, graph: Any) -> int:
    """How many of the graph's edges have their ends more than three hops apart in the spanner."""
    hop, (tails, heads) = np.eye(len(graph)), np.array(spanner.edges()).T
    hop[tails, heads] = hop[heads, tails] = 1
    reach = hop @ hop @ hop
    return sum(reach[u, v] == 0 for u, v in graph.edges)


def spanner(trial: Trial, defender: Any) -> Iterator[Check]:
    recourse = Curve("edges changed per deletion", Relation.AT_MOST, "(log₂ n)²", "nodes n")
    # In units of n^1.5: half inside the buckets, one between them, and one on witness paths.
    size = Curve("most edges", Relation.AT_MOST, "2.5 n^1.5", "nodes n")
    stretched = Curve("edges stretched past 3 hops", Relation.AT_MOST, "0", "nodes n")
    for n in trial.size((36, 64), (36, 64, 144, 256)):
        graph = nx.complete_graph(n)
        structure, deletions = DynamicSpanner(graph, defender, seed=trial.seed), len(graph.edges)
        most = too_far = 0
        for deleted in range(deletions):
            if deleted % (deletions // 50) == 0:
                most = max(most, len(structure.edges()))
                too_far += _stretched_edges(structure, graph)
            edge = structure.most_loaded_edge()
            structure.remove_edge(*edge)
            graph.remove_edge(*edge)
        yield recourse.check(
            defender, n, exactly(structure.recourse / deletions), math.log2(n) ** 2
        )
        yield size.check(defender, n, exactly(most), 2.5 * n**1.5)
        yield stretched.check(defender, n, exactly(too_far), 0)


CLAIMS = (
    Claim(
        "job-machine-recourse",
        "With two machines to a routine, greedy keeps the recourse at O(log Δ) for each job, up to "
        "logarithmic factors.",
        job_machine_recourse,
        ("greedy",),
    ),
    Claim(
        "spanner",
        "Greedy keeps a 3-spanner of O(n^1.5) edges with polylogarithmic recourse for each "
        "deletion, even if the most loaded edge is always deleted.",
        spanner,
        ("greedy",),
    ),
    Claim(
        "balls-bins",
        "With no defender, deleting all bins but one moves O(n log n) balls, even if the adversary "
        "looks (Fine, Kaplan and Stemmer).",
        balls_and_bins,
        ("none",),
    ),
)
