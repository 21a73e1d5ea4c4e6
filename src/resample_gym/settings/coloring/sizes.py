"""How large ranges and palettes are. The paper gives the orders; the constants are measured."""

import math


def range_size(max_degree: int, triangle_free: bool, gamma: float) -> int:
    """Δ neighbours with random colours out of q leave a share exp(−Δ/q) of them free.

    Here that is 0.6 Δ^−γ, so a triangle-free palette has about one free colour at every Δ.
    """
    if not triangle_free:
        return max_degree + 1
    return min(math.ceil(max_degree / (gamma * math.log(max_degree) + 0.5)), max_degree + 1)


def palette_size(n_nodes: int, max_degree: int, triangle_free: bool, gamma: float) -> int:
    """At least 2, so that the ends of a new edge can differ, and at most the range."""
    if triangle_free:
        size = 2 * (max_degree**gamma + math.sqrt(math.log(n_nodes)))
    else:
        size = math.log2(n_nodes) + 1
    return min(max(math.ceil(size), 2), range_size(max_degree, triangle_free, gamma))
