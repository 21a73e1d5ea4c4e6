"""What every format's parser produces, and the simple NetworkX graph that is built from it."""

from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from resample_gym.reading.cells import typed_names
from resample_gym.reading.source import BadFile, Source, show

if TYPE_CHECKING:
    import networkx as nx

MAX_DECLARED_NODES = 5_000_000
Names = Sequence[str] | range


class Listing:
    """Node names, and links sorted by what the file says of their direction: True, False or None.

    Links are kept as tail, head, tail, head and so on, each a position among the names.
    """

    def __init__(self, format: str, names: Names = (), says_directed: bool | None = False) -> None:
        self.format = format  # as a message names it
        self.names, self.says_directed = names, says_directed
        self.arcs, self.unstated, self.edges = array("q"), array("q"), array("q")
        self.links = {True: self.arcs, None: self.unstated, False: self.edges}

    def use_labels(self, labels: Sequence[str | None]) -> None:
        """Labels name the nodes only if they tell all of them apart."""
        distinct = dict.fromkeys(label for label in labels if label)
        if len(distinct) == len(self.names):
            self.names = list(distinct)

    def simple_graph(self, source: Source, directed: bool | None) -> "nx.Graph | nx.DiGraph":
        """Build the graph, and note the self-loops and duplicates that it leaves out."""
        import networkx as nx

        if not self.names:
            raise BadFile("the file holds no nodes.")
        if isinstance(self.names, range):
            nodes = np.fromiter(self.names, object)
        else:
            nodes = np.fromiter(typed_names(self.names), object)
            source.note_encoding(self.names)
        if directed is None:
            directed = bool(self.says_directed or self.arcs)

        listed = self.arcs + self.unstated + self.edges
        proper = _without_loops(listed)
        pairs = _distinct(proper, directed, len(nodes))
        loops, repeats = len(listed) // 2 - len(proper), len(proper) - len(pairs)
        counts = {"self-loop": loops, "duplicate edge": repeats}
        if dropped := [counted(count, kind) for kind, count in counts.items() if count]:
            source.note(f"Dropped {' and '.join(dropped)}.")
        if directed and self.edges:
            # An edge that the file calls undirected can be crossed both ways.
            back = _without_loops(self.edges)[:, ::-1]
            pairs = _distinct(np.concatenate([pairs, back]), directed, len(nodes))

        graph = nx.DiGraph() if directed else nx.Graph()
        graph.add_nodes_from(nodes)
        graph.add_edges_from(zip(*nodes[pairs.T].tolist(), strict=True))
        return graph


def _without_loops(links: Sequence[int]) -> NDArray[np.int64]:
    pairs = np.asarray(links, np.int64).reshape(-1, 2)
    return np.compress(pairs[:, 0] != pairs[:, 1], pairs, axis=0)


def _distinct(pairs: NDArray[np.int64], directed: bool, nodes: int) -> NDArray[np.int64]:
    """The first listing of each edge, in the file's order."""
    tails, heads = (pairs if directed else np.sort(pairs, axis=1)).T
    return pairs[np.sort(np.unique(tails * nodes + heads, return_index=True)[1])]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def whole_number(word: str, what: str, line: int | None = None) -> int:
    if not (word.isascii() and word.isdigit()):
        raise BadFile(f"{what} must be a whole number, not {show(word)}.", line)
    if len(word) > 18:
        raise BadFile(f"{what}, {show(word)}, is far above the limit.", line)
    return int(word)


def node_count(word: str, line: int | None = None) -> int:
    count = whole_number(word, "the number of nodes", line)
    if count > MAX_DECLARED_NODES:
        raise BadFile(f"it declares {count:,} nodes; the limit is {MAX_DECLARED_NODES:,}.", line)
    return count
