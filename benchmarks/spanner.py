"""DynamicSpanner: its speed beside NetworkX, its size, and its recourse under attack."""

from functools import partial
from statistics import fmean

import networkx as nx
from update_timing import (
    best_seconds,
    comparison,
    graphs_of_two_sizes,
    seconds_each,
    shuffled_edges,
)

from resample_gym.applications.spanner import DynamicSpanner

Figures = list[tuple[str, str]]


def speed() -> Figures:
    figures = []
    for name, graph in graphs_of_two_sizes():
        spanner, edges = DynamicSpanner(graph, seed=0), shuffled_edges(graph)
        kept = len(spanner.edges()) / len(edges)
        rebuilding = best_seconds(partial(DynamicSpanner, graph, seed=0), repeats=1)
        spanner.has_edge(*edges[0])  # loads a kernel
        # Half of the edges, so that the rare merges of large batches are paid for.
        deletion = seconds_each(spanner.remove_edge, edges[::2])
        insertion = seconds_each(spanner.add_edge, edges[::2]) + rebuilding / len(graph) ** 1.5
        repeats = 3 if len(edges) < 50_000 else 1
        recomputing = best_seconds(partial(nx.spanner, graph, 3, seed=0), repeats)
        label = f"Spanner of {name} ({len(graph):,} nodes, {len(edges):,} edges, {kept:.0%} kept)"
        figures.append((label, comparison(insertion, deletion, recomputing)))
    return figures


def size() -> Figures:
    figures = []
    for n in (64, 256, 1024):
        graph = nx.gnp_random_graph(n, 0.5, seed=0)
        kept = len(DynamicSpanner(graph, seed=0).edges())
        static = nx.spanner(graph, 3, seed=0).number_of_edges()
        figure = (
            f"{kept:,} of {graph.number_of_edges():,} edges, {kept / n**1.5:.2f} n^1.5; "
            f"NetworkX keeps {static:,}"
        )
        figures.append((f"Spanner size, G({n}, 1/2)", figure))
    return figures


def delete_most_loaded(graph: nx.Graph, defender: str, seed: int) -> tuple[float, ...]:
    spanner, count, worst = DynamicSpanner(graph, defender, seed=seed), graph.number_of_edges(), 0
    for _ in range(count):
        edge = spanner.most_loaded_edge()
        worst = max(worst, spanner.load(*edge))
        spanner.remove_edge(*edge)
    return spanner.recourse / count, spanner.touches / count, spanner.resamples / count, worst


def recourse() -> Figures:
    graph, figures = nx.gnp_random_graph(256, 0.5, seed=0), []
    for defender in ("none", "proactive", "landmark", "greedy"):
        runs = [delete_most_loaded(graph, defender, seed) for seed in range(3)]
        changes, touches, resamples, worst = map(fmean, zip(*runs, strict=True))
        figure = (
            f"recourse {changes:.1f}, touches {touches:.2f} and resamples {resamples:.1f} "
            f"a deletion; highest load {worst:.1f}"
        )
        figures.append((f"Deleting the most loaded edge of G(256, 1/2), {defender}", figure))
    return figures


def measure() -> Figures:
    return [*speed(), *size(), *recourse()]


if __name__ == "__main__":
    for label, figure in measure():
        print(f"{label}: {figure}")
