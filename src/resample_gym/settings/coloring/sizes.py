"""How large ranges and palettes are. The paper gives the orders; the constants are measured."""

import math

TRIANGLE_FREE_RANGE = 0.75
TRIANGLE_FREE_PALETTE = 2.0


def range_size(max_degree: int, triangle_free: bool, gamma: float) -> int:
    if not triangle_free or max_degree == 1:
        return max_degree + 1
    size = TRIANGLE_FREE_RANGE * max_degree / (gamma * math.log(max_degree))
    return math.ceil(min(size, max_degree + 1))


def palette_size(n_nodes: int, max_degree: int, triangle_free: bool, gamma: float) -> int:
    """At least 2, so that the ends of a new edge can differ, and at most the range."""
    if triangle_free:
        size = TRIANGLE_FREE_PALETTE * (max_degree**gamma + math.sqrt(math.log(n_nodes)))
    else:
        size = math.log2(n_nodes) + 1
    return min(max(math.ceil(size), 2), range_size(max_degree, triangle_free, gamma))
