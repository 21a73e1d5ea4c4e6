"""PageRank's walks: of random length, on a directed graph, indexed by the edges that they use.

A walk is a linked list of cells, one for each visit. Cell w is the start of walk w, and the rest
come from a pool. A directed edge is one half-edge of an `Adjacency`.
"""

import math
from typing import Any

from resample_gym.errors import InputError
from resample_gym.kernels.adjacency import ABSENT, Adjacency, random_half
from resample_gym.kernels.chains import Chains, chains_layout, first_in, move_to, next_after, unlink
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.game import Game, below, touch, uniform
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Bytes, Ints, Struct
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import number, whole

END = -1
MAX_CELLS = 2**30  # kernels index cells with 32 bits
MAX_DAMPING = 0.999
_SURPRISE = 50  # a pool runs dry with a chance below e^-50; the walk in hand would then stop early


class Surfers(Struct):
    damping: float
    walks_per_node: int
    n_walks: int
    visits: Ints  # by node
    node: Ints
    walk: Ints
    next_cell: Ints
    arrivals: (
        Chains  # for each node the cells that a jump from it leads to; then for each half-edge
    )
    n_cells: int  # in use
    n_opened: int  # ever in use; the memory of the rest has not been written to
    spare: int  # the head of the list of cells that are free again

    # Only in a set that reroutes: the steps to take again, and the walks that have one.
    marked: Bytes
    waiting: Ints
    n_waiting: int


def checked_damping(damping: Any) -> float:
    checked = number("damping", damping, below=1)
    if checked > MAX_DAMPING:
        raise InputError(f"damping must be at most {MAX_DAMPING}, got {damping!r}.")
    return checked


def most_steps(n_walks: int, damping: float, tries: int = 1) -> int:
    """A bound on the steps of all walks, even if each is the longest of `tries` draws.

    In units of 1 / ln(1 / damping), such a walk is shorter than ln(tries) plus an exponential
    variable, and the sum of those has a gamma tail.
    """
    units = n_walks * (1 + math.log(tries)) + math.sqrt(2 * n_walks * _SURPRISE) + _SURPRISE
    return math.ceil(units / -math.log(damping))


def surfers_layout(
    n_nodes: int, n_halves: int, walks_per_node: int, damping: float, steps: int, reroutes: bool
) -> Layout:
    n_walks = n_nodes * walks_per_node
    cells = whole("The room for the visits of all walks", n_walks + steps, 0, MAX_CELLS)
    return Layout(
        Surfers,
        damping=damping,
        walks_per_node=walks_per_node,
        n_walks=n_walks,
        visits=n_nodes,
        **dict.fromkeys(("node", "walk", "next_cell"), cells),
        arrivals=chains_layout(cells, n_nodes + n_halves),
        marked=cells * reroutes,
        waiting=n_walks * reroutes,
    )


def grow_pool(surfers: Table, cells: int) -> None:
    """Make room for more cells. `node` grows last, since its length is what the kernels trust."""
    arrivals = surfers.parts["arrivals"]
    whole("The room for the visits of all walks", cells, most=MAX_CELLS)
    for name in ("following", "preceding"):
        arrivals.grow(name, int(arrivals["n_lists"][0]) + cells)
    for name in ("marked", "walk", "next_cell", "node"):
        if surfers[name].size:
            surfers.grow(name, cells)


@kernel
def stand_at_sources(surfers: Surfers) -> None:
    """Make every walk one of no steps."""
    arrivals = surfers.arrivals
    for chain in range(arrivals.n_lists):
        arrivals.following[chain] = arrivals.preceding[chain] = chain
    fill(surfers.visits, surfers.walks_per_node)
    for walk in range(surfers.n_walks):
        surfers.node[walk] = walk // surfers.walks_per_node
        surfers.walk[walk] = walk
        surfers.next_cell[walk] = END
    surfers.n_cells = surfers.n_opened = surfers.n_walks
    surfers.spare = END


@kernel
def drop_after(surfers: Surfers, last: int) -> None:
    """End a walk at one of its cells."""
    cell = surfers.next_cell[last]
    surfers.next_cell[last] = END
    while cell != END:
        following = surfers.next_cell[cell]
        surfers.visits[surfers.node[cell]] -= 1
        unlink(surfers.arrivals, cell)
        if len(surfers.marked):
            surfers.marked[cell] = 0
        surfers.next_cell[cell] = surfers.spare
        surfers.spare = cell
        surfers.n_cells -= 1
        cell = following


@kernel
def take_step(game: Game, surfers: Surfers, graph: Adjacency, last: int, half: int) -> int:
    """Add a step along a half-edge, or a jump if it is ABSENT, and return the new last cell."""
    cell, arrivals, n_nodes = surfers.spare, surfers.arrivals, len(surfers.visits)
    if cell == END:
        cell = surfers.n_opened
        surfers.n_opened += 1
        ring = arrivals.n_lists + cell
        arrivals.following[ring] = arrivals.preceding[ring] = ring
    else:
        surfers.spare = surfers.next_cell[cell]
    surfers.n_cells += 1
    if half == ABSENT:
        node, chain = below(game, n_nodes), surfers.node[last]
    else:
        node, chain = graph.origin[half ^ 1], n_nodes + half
    move_to(arrivals, cell, chain)
    surfers.visits[node] += 1
    surfers.node[cell] = node
    surfers.walk[cell] = surfers.walk[last]
    surfers.next_cell[last] = cell
    surfers.next_cell[cell] = END
    return cell


@kernel
def walk_on(game: Game, surfers: Surfers, graph: Adjacency, last: int) -> int:
    """Go on from a walk's last cell until it stops, and return the node where it does."""
    while uniform(game) < surfers.damping and surfers.n_cells < len(surfers.node):
        last = take_step(game, surfers, graph, last, random_half(game, graph, surfers.node[last]))
    return surfers.node[last]


@kernel
def draw_surfer(game: Game, surfers: Surfers, graph: Adjacency, walk: int, watched: int) -> int:
    """Draw a walk, with its last node as its outcome, and count its visits to one node."""
    drop_after(surfers, walk)
    before = surfers.visits[watched] - (surfers.node[walk] == watched)
    game.outcome[walk] = walk_on(game, surfers, graph, walk)
    return surfers.visits[watched] - before


@kernel
def disturb(game: Game, surfers: Surfers, chain: int, chance: float) -> None:
    """Choose each step of a list with some chance. Mark it for `reroute`, or touch its walk."""
    cell = first_in(surfers.arrivals, chain)
    while cell >= 0:
        if uniform(game) < chance:
            walk = surfers.walk[cell]
            if len(surfers.marked) == 0:
                touch(game, walk)
            else:
                if not surfers.marked[walk]:
                    surfers.waiting[surfers.n_waiting] = walk
                    surfers.n_waiting += 1
                surfers.marked[walk] = surfers.marked[cell] = 1
        cell = next_after(surfers.arrivals, cell)


@kernel
def disturb_users(game: Game, surfers: Surfers, half: int) -> None:
    """Disturb every step along a half-edge."""
    disturb(game, surfers, len(surfers.visits) + half, 1.0)


@kernel
def disturb_takers(game: Game, surfers: Surfers, graph: Adjacency, tail: int) -> None:
    """Disturb the steps out of a node that would have taken the edge that it has just gained."""
    degree, start = graph.degree[tail], graph.start[tail]
    if degree == 1:
        disturb(game, surfers, tail, 1.0)
    for position in range(start, start + degree - 1):
        disturb(game, surfers, len(surfers.visits) + graph.pool[position], 1.0 / degree)


@kernel
def reroute(game: Game, surfers: Surfers, graph: Adjacency, to_newest: bool) -> None:
    """Take each waiting walk's first marked step again, and go on afresh from there.

    The step takes its node's newest edge after an insertion, and a uniform one after a deletion.
    That leaves the walks distributed as fresh ones (Bahmani, Chowdhury and Goel).
    """
    for position in range(surfers.n_waiting):
        last = surfers.waiting[position]
        surfers.marked[last] = 0
        while not surfers.marked[surfers.next_cell[last]]:
            last = surfers.next_cell[last]
        drop_after(surfers, last)
        node = surfers.node[last]
        if to_newest:
            half = graph.pool[graph.start[node] + graph.degree[node] - 1]
        else:
            half = random_half(game, graph, node)
        walk_on(game, surfers, graph, take_step(game, surfers, graph, last, half))
    surfers.n_waiting = 0
