"""Claims about recourse: how many objects deletions force to move."""

import math
from typing import Any, cast

import networkx as nx
import numpy as np

from resample_gym.applications.spanner import DynamicSpanner
from resample_gym.paper.claims import Checks, Curve, claim, mean
from resample_gym.paper.trial import Trial, attack_on
from resample_gym.settings.job_machine import JobMachine


def harmonic(n: int) -> float:
    return float(np.sum(1 / np.arange(1, n + 1)))


def shared_machines(trial: Trial, size: int, routines: int) -> dict[str, Any]:
    """As many jobs as machines, where each routine is a random pair of machines."""
    rng = trial.rng()
    jobs = {
        job: [rng.choice(size, 2, replace=False).tolist() for _ in range(routines)]
        for job in range(size)
    }
    return {"target": jobs[0][0][0], "jobs": jobs}


@claim("job-machine-recourse", "greedy")
def job_machine_recourse(trial: Trial, defender: Any) -> Checks:
    """With two machines to a routine, greedy keeps the recourse at O(log Δ) for each job, up to
    logarithmic factors."""
    recourse = Curve("recourse per job", "≤", "2 H(Δ)", "routines Δ")
    targets = Curve("summed peak targets per job", "≤", "2 H(Δ)", "routines Δ")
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
        yield targets.check(defender, routines, summed.max() / size, bound)


def _stretched_edges(spanner: DynamicSpanner, graph: Any) -> int:
    """How many of the graph's edges have their ends more than three hops apart in the spanner."""
    hop, (tails, heads) = np.eye(len(graph)), np.array(spanner.edges()).T
    hop[tails, heads] = hop[heads, tails] = 1
    reach = hop @ hop @ hop
    return sum(reach[u, v] == 0 for u, v in graph.edges)


@claim("spanner", "greedy")
def spanner(trial: Trial, defender: Any) -> Checks:
    """Greedy keeps a 3-spanner of O(n^1.5) edges with polylogarithmic recourse for each deletion,
    even if the most loaded edge is always deleted."""
    recourse = Curve("edges changed per deletion", "≤", "(log₂ n)²", "nodes n")
    # In units of n^1.5: half inside the buckets, one between them, and one on witness paths.
    size = Curve("most edges", "≤", "2.5 n^1.5", "nodes n")
    stretched = Curve("edges stretched past 3 hops", "≤", "0", "nodes n")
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
        yield recourse.check(defender, n, structure.recourse / deletions, math.log2(n) ** 2)
        yield size.check(defender, n, most, 2.5 * n**1.5)
        yield stretched.check(defender, n, too_far, 0)


@claim("balls-bins", "none")
def balls_and_bins(trial: Trial, defender: Any) -> Checks:
    """With no defender, deleting all bins but one moves O(n log n) balls, even if the adversary
    looks (Fine, Kaplan and Stemmer)."""
    exact = Curve("recourse per ball", "=", "Hₙ − 1", "bins n")
    bounded = Curve("recourse per ball", "≤", "2 (Hₙ − 1)", "bins n")
    for name, curve, factor in (("blind", exact, 1), ("fullest", bounded, 2)):
        for n in trial.size((16, 64, 256), (16, 64, 256, 1024)):
            attack = attack_on("balls-bins", defender, name, bins=n)
            recourse = mean(trial.play(attack, trial.size(64, 400)).load / n)
            yield curve.check(f"{defender}, {name}", n, recourse, factor * (harmonic(n) - 1))
