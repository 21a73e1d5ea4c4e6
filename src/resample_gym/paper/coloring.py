"""Claims about colouring a changing graph from sampled palettes."""

import math
from typing import Any

import networkx as nx
import numpy as np

from resample_gym.applications.coloring import DynamicColoring
from resample_gym.paper.claims import Checks, Curve, claim
from resample_gym.paper.trial import Trial

EPSILON, GAMMA = 0.25, 0.5


def _cliques(n: int, degree: int) -> Any:
    """Palettes have the least slack on cliques."""
    graph = nx.empty_graph(n)
    graph.add_edges_from((u, v) for u in range(n) for v in range(u - u % (degree + 1), u))
    return graph


def _bipartite(n: int, degree: int, rng: np.random.Generator) -> Any:
    graph, half = nx.empty_graph(n), n // 2
    shifts = rng.choice(half, degree, replace=False).tolist()
    graph.add_edges_from((u, half + (u + shift) % half) for u in range(half) for shift in shifts)
    return graph


def _provoke(trial: Trial, graph: Any, coloring: DynamicColoring) -> tuple[float, ...]:
    """Join a node of the first half to one of its colour in the second, then part them again.

    Returns the most colours, the clashes, the largest palette, and the costs of an insertion.
    """
    n, rng, insertions = len(graph), trial.rng(), trial.size(300, 2000)
    edges, half = np.array(graph.edges).T, len(graph) // 2
    colors = np.array(list(coloring.colors().values()))
    most = clashes = palette = 0
    for u in rng.integers(half, size=insertions).tolist():
        merit = rng.random(n) + (colors == colors[u])
        merit[:half] = merit[list(graph[u])] = -1
        v = int(merit.argmax())
        coloring.add_edge(u, v)
        colors = np.array(list(coloring.colors().values()))
        clashes += np.count_nonzero(colors[edges[0]] == colors[edges[1]]) + (colors[u] == colors[v])
        most = max(most, len(np.unique(colors)))
        palette = max(palette, len(coloring.palette(u)), len(coloring.palette(v)))
        coloring.remove_edge(u, v)
    palette = max(palette, *(len(coloring.palette(node)) for node in graph))
    return most, clashes, palette, coloring.recolored / insertions, coloring.work / insertions


def _checks(trial: Trial, defender: Any, triangle_free: bool) -> Checks:
    for n in trial.size((256, 1024), (256, 1024, 4096)):
        delta, log_n = 2 * math.isqrt(n), math.log2(n)
        graph = _bipartite(n, delta - 1, trial.rng()) if triangle_free else _cliques(n, delta - 1)
        coloring = DynamicColoring(
            graph, delta, EPSILON, triangle_free, gamma=GAMMA, defender=defender, seed=trial.seed
        )
        ranges = 1 + 1 / EPSILON
        if triangle_free:
            colors = "(1 + 1/ε) Δ/(γ ln Δ)", ranges * delta / (GAMMA * math.log(delta))
            palette = "3 (Δ^γ + √ln n)", 3 * (delta**GAMMA + math.sqrt(math.log(n)))
            work = "n^(1/2 + γ + ε) log₂ n", n ** (0.5 + GAMMA + EPSILON) * log_n
        else:
            colors = "(1 + 1/ε)(Δ + 1)", ranges * (delta + 1)
            palette = "2 log₂ n", 2 * log_n
            work = "n^(1/2 + ε) log₂ n", n ** (0.5 + EPSILON) * log_n
        recolored = "2 (ln n + 2)/ln(1 + n^−ε)", 2 * (math.log(n) + 2) / math.log1p(n**-EPSILON)
        bounds = {
            "most colours": colors,
            "edges with ends of one colour": ("0", 0),
            "largest palette": palette,
            "nodes recoloured per insertion": recolored,
            "work per insertion": work,
        }
        for quantity, measured in zip(bounds, _provoke(trial, graph, coloring), strict=True):
            formula, bound = bounds[quantity]
            curve = Curve(quantity, "≤", formula, "nodes n, with Δ = 2√n")
            yield curve.check(defender or "greedy, α = n^ε", n, measured, bound)


@claim("coloring", None)
def general(trial: Trial, defender: Any) -> Checks:
    """Greedy with α = n^ε keeps a proper colouring with O(Δ/ε) colours, from palettes of O(log n),
    at Õ(n^(1/2 + ε)) work for each update."""
    return _checks(trial, defender, triangle_free=False)


@claim("triangle-free-coloring", None)
def without_triangles(trial: Trial, defender: Any) -> Checks:
    """Without triangles it needs O(Δ/(εγ ln Δ)) colours, from palettes of O(Δ^γ + √log n), at
    Õ(n^(1/2 + γ + ε)) work for each update."""
    return _checks(trial, defender, triangle_free=True)
