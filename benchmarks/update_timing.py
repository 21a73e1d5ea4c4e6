"""What the colouring and spanner benchmarks share: their graphs, and a clock."""

import random
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import networkx as nx

from resample_gym import read_graph

REAL_GRAPHS = Path(__file__).resolve().parents[2] / "shared" / "graphs"
LARGE = ("email-Eu-core.txt", "CollegeMsg.txt.gz", "CA-GrQc.txt")


def real_graph(file: str) -> nx.Graph | None:
    """None where the publishers' files are absent."""
    if not (REAL_GRAPHS / file).exists():
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_graph(REAL_GRAPHS / file, directed=False)


def ten_times(graph: nx.Graph) -> nx.Graph:
    """A random graph with ten copies of each node's degree, less its loops and repeated edges."""
    stubs = [
        node for node, (_, degree) in enumerate(list(graph.degree) * 10) for _ in range(degree)
    ]
    random.Random(0).shuffle(stubs)
    larger = nx.empty_graph(10 * len(graph))
    larger.add_edges_from((u, v) for u, v in zip(stubs[::2], stubs[1::2], strict=True) if u != v)
    return larger


def graphs_of_two_sizes() -> Iterator[tuple[str, nx.Graph]]:
    """Each large real graph, or a generated one if there are none, and then its tenfold."""
    found = {file.partition(".")[0]: graph for file in LARGE if (graph := real_graph(file))}
    for name, graph in (found or {"generated": nx.barabasi_albert_graph(2000, 7, 0)}).items():
        yield name, graph
        yield f"{name} × 10", ten_times(graph)


def shuffled_edges(graph: nx.Graph) -> list[tuple]:
    edges = list(graph.edges)
    random.Random(0).shuffle(edges)
    return edges


def seconds_each(work: Callable[..., object], calls: Iterable[tuple]) -> float:
    """The mean CPU time of a call."""
    calls = list(calls)
    start = time.process_time()
    for arguments in calls:
        work(*arguments)
    return (time.process_time() - start) / len(calls)


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    return min(seconds_each(work, [()]) for _ in range(repeats))


def comparison(insertion: float, deletion: float, recomputing: float) -> str:
    return (
        f"insertion {insertion * 1e6:,.0f} µs, deletion {deletion * 1e6:,.0f} µs, recomputing "
        f"{recomputing * 1e3:,.1f} ms: the slower update is "
        f"{recomputing / max(insertion, deletion):,.0f} times as fast"
    )
