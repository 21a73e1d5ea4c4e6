"""The names of a graph's nodes, their numbers in kernels, and the errors for what does not fit."""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from resample_gym.errors import InputError

Keys = NDArray[np.int64]  # the edge from the node u to v has the key u · n + v


class GraphError(InputError, nx.NetworkXError):  # type: ignore[misc]
    """An update or a question that does not fit the graph. The structure is as it was."""


class UnknownNodeError(GraphError, nx.NodeNotFound):  # type: ignore[misc]
    """A node that was not in the graph when the structure was built."""


class UnsupportedGraphError(GraphError, nx.NetworkXNotImplemented, TypeError):  # type: ignore[misc]
    """Something that is not a NetworkX graph, or not of the kind that a structure needs."""


class NodeNames:
    """The nodes of a graph, numbered in its order: node i is `names[i]`."""

    def __init__(self, graph: Any, allow_directed: bool = False) -> None:
        if not isinstance(graph, nx.Graph):
            cause = f"graph must be a NetworkX graph, got {graph!r:.80}."
            raise UnsupportedGraphError(f"{cause} resample_gym.read_graph reads one from a file.")
        if graph.is_directed() and not allow_directed:
            raise UnsupportedGraphError("The graph must be undirected: pass nx.Graph(graph).")
        if len(graph) == 0:
            raise GraphError("The graph has no nodes, and updates add only edges.")
        self.names: Sequence[Hashable] = list(graph)
        self._numbers = {name: number for number, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def number(self, name: Any) -> int:
        try:
            return self._numbers[name]
        except (KeyError, TypeError):
            raise UnknownNodeError(
                f"The node {name!r:.80} is not in the graph. Updates add and remove only edges, "
                "so give every node at the start."
            ) from None

    def refusal(self, first: int, second: int, cause: str = "is not in the graph") -> GraphError:
        u, v = self.names[first], self.names[second]
        return GraphError(f"The edge ({u!r:.80}, {v!r:.80}) {cause}.")

    def edges(self, graph: Any, keep_loops: bool = False) -> NDArray[np.int32]:
        """The graph's distinct edges, sorted, in shape (m, 2). Undirected ones start low."""
        numbers = self._numbers
        ends = (numbers[end] for edge in graph.edges() for end in edge)
        edges = np.fromiter(ends, np.int64).reshape(-1, 2)
        if not graph.is_directed():
            edges.sort(axis=1)
        if not keep_loops:
            edges = edges[edges[:, 0] != edges[:, 1]]
        return self.edges_of(np.unique(self.keys_of(edges)))

    def keys_of(self, edges: NDArray[Any]) -> Keys:
        return np.asarray(edges[:, 0].astype(np.int64) * len(self) + edges[:, 1])

    def edges_of(self, keys: Keys) -> NDArray[np.int32]:
        return np.stack(np.divmod(keys, len(self)), axis=1).astype(np.int32)
