"""Exact PageRank, and the small matrix that keeps it exact while links to the target toggle.

With P the matrix of one step, Z = (I − damping · P)⁻¹ holds the expected visits of a walk from
each node to each node. Toggling a controlled node's link changes one row of P, so Z changes by a
matrix of rank one (Sherman and Morrison). Only the products of Z with a few vectors are ever
needed, and they update one another. A move's cost is thus independent of the size of the graph.

The response matrix has a column for each controlled node and a last one for the target. Its rows
are those columns of Z, taken from the left with: each controlled node's change to P when it is
first toggled; each controlled node; and the sum of all nodes.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import copy_into, fill
from resample_gym.kernels.structs import Doubles, Struct
from resample_gym.kernels.tables import Layout, require_memory

_COLUMNS_AT_ONCE = 64


class Chain:
    """The step of PageRank's walk on a graph."""

    def __init__(self, n_nodes: int, edges: NDArray[Any], damping: float) -> None:
        from scipy.sparse import csr_array

        self.n_nodes, self.damping = n_nodes, damping
        self.degrees = np.bincount(edges[:, 0], minlength=n_nodes)
        chances = 1.0 / self.degrees[edges[:, 0]]
        self.along_edges = csr_array((chances, tuple(edges.T)), shape=(n_nodes, n_nodes))
        self.dangling = np.flatnonzero(self.degrees == 0)
        self._rounds = math.ceil(math.log(1e-15) / math.log(damping))

    def pagerank(self) -> NDArray[np.float64]:
        backward, ranks = self.along_edges.T.tocsr(), np.full(self.n_nodes, 1 / self.n_nodes)
        for _ in range(self._rounds):
            spread = 1 - self.damping + self.damping * ranks[self.dangling].sum()
            ranks = self.damping * (backward @ ranks) + spread / self.n_nodes
        return ranks

    def after_step(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """P · values."""
        result: NDArray[np.float64] = self.along_edges @ values
        result[self.dangling] = values.mean(axis=0)
        return result

    def visits_to(self, nodes: NDArray[Any]) -> NDArray[np.float64]:
        """The columns of Z for some nodes."""
        visits = np.zeros((self.n_nodes, len(nodes)))
        for _ in range(self._rounds):
            visits = self.after_step(visits)
            visits *= self.damping
            visits[nodes, np.arange(len(nodes))] += 1
        return visits

    def response(
        self, controlled: NDArray[Any], linked: NDArray[np.bool_], target: int
    ) -> NDArray[np.float64]:
        rows, columns = len(controlled), np.append(controlled, target)
        needed = 48 * rows**2 + 24 * self.n_nodes * min(len(columns), _COLUMNS_AT_ONCE)
        require_memory(needed, f"Exact PageRank with {rows:,} controlled nodes")
        degrees, change = self.degrees[controlled, None], np.where(linked, -1, 1)[:, None]
        blocks = []
        for start in range(0, len(columns), _COLUMNS_AT_ONCE):
            visits = self.visits_to(columns[start : start + _COLUMNS_AT_ONCE])
            before = self.after_step(visits)[controlled]
            after = (degrees * before + change * visits[target]) / np.maximum(degrees + change, 1)
            after = np.where(degrees + change == 0, visits.mean(axis=0), after)
            shift = self.damping * (after - before)
            blocks.append(np.vstack((shift, visits[controlled], visits.sum(axis=0))))
        return np.hstack(blocks)


class Response(Struct):
    initial: Doubles
    matrix: Doubles
    sign: Doubles  # for each controlled node: 1, or -1 while its link is not as at time 0
    pivot_row: Doubles


def response_layout(initial: NDArray[np.float64]) -> Layout:
    columns = initial.shape[1]
    return Layout(
        Response, initial=initial, matrix=initial.size, sign=columns - 1, pivot_row=columns
    )


@kernel
def restore(response: Response) -> None:
    copy_into(response.matrix, response.initial)
    fill(response.sign, 1.0)


@kernel
def leverage(response: Response, row: int) -> float:
    sign = response.sign[row]
    return sign / (1.0 - sign * response.matrix[row * len(response.pivot_row) + row])


@kernel
def expected_visits(response: Response, origin: int) -> float:
    """A fresh walk's visits to the target: from a row's node, or summed over all past the last."""
    rows = len(response.sign)
    return response.matrix[(rows + origin) * (rows + 1) + rows]


@kernel
def visits_if_toggled(response: Response, origin: int, row: int) -> float:
    """What `expected_visits` would be after `toggle(row)`."""
    matrix, rows = response.matrix, len(response.sign)
    through = matrix[(rows + origin) * (rows + 1) + row] * leverage(response, row)
    return expected_visits(response, origin) + through * matrix[row * (rows + 1) + rows]


@kernel
def toggle(response: Response, row: int) -> None:
    matrix, pivot_row, width = response.matrix, response.pivot_row, len(response.pivot_row)
    scale = leverage(response, row)
    for column in range(width):
        pivot_row[column] = scale * matrix[row * width + column]
    for start in range(0, len(matrix), width):
        weight = matrix[start + row]
        for column in range(width):
            matrix[start + column] += weight * pivot_row[column]
    response.sign[row] = -response.sign[row]
