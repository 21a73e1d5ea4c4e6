"""PageRank's walks: of random length, on a directed graph, indexed by the edges that they use.

A walk is a linked list of cells, one for each visit. Cell w is the start of walk w, and the rest
come from a pool. A directed edge is one half-edge of an `Adjacency`.
"""

import math

from resample_gym.engine.record import Game, below, uniform
from resample_gym.kernels.chains import Chains, chains_layout, move_to, unlink
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Bytes, Ints, Longs, Struct
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import Number, whole
from resample_gym.settings.graphs.adjacency import ABSENT, Adjacency, random_half

END = -1
MAX_CELLS = 2**30  # kernels index cells with 32 bits
DAMPING = Number(most=0.999)
_SURPRISE = 50  # a pool runs dry with a chance below e^-50; the walk in hand would then stop early


class Surfers(Struct):
    damping: float
    walks_per_node: int
    n_walks: int
    visits: Ints  # by node
    traffic: Ints  # by half-edge, the steps along it
    node: Ints
    half: Ints  # the half-edge that led to a cell, or ABSENT for a jump
    tag: Longs  # a cell's walk · 2^32 + its place in the walk
    next_cell: Ints
    arrivals: Chains  # for each node the cells that a jump from it leads to; then by half-edge
    n_cells: int  # in use
    n_opened: int  # ever in use; the memory of the rest has not been written to
    spare: int  # the head of the list of cells that are free again

    # Only in a set that reroutes: the steps to take again, and the walks that have one.
    marked: Bytes
    waiting: Ints
    n_waiting: int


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
        traffic=n_halves,
        **dict.fromkeys(("node", "half", "tag", "next_cell"), cells),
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
    for name in ("marked", "half", "tag", "next_cell", "node"):
        if surfers[name].size:
            surfers.grow(name, cells)


@kernel
def stand_at_sources(surfers: Surfers) -> None:
    """Make every walk one of no steps."""
    arrivals = surfers.arrivals
    for chain in range(arrivals.n_lists):
        arrivals.following[chain] = arrivals.preceding[chain] = chain
    fill(surfers.visits, surfers.walks_per_node)
    fill(surfers.traffic, 0)
    for walk in range(surfers.n_walks):
        surfers.node[walk] = walk // surfers.walks_per_node
        surfers.tag[walk] = walk << 32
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
        if surfers.half[cell] != ABSENT:
            surfers.traffic[surfers.half[cell]] -= 1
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
        surfers.traffic[half] += 1
    move_to(arrivals, cell, chain)
    surfers.visits[node] += 1
    surfers.node[cell] = node
    surfers.half[cell] = half
    surfers.tag[cell] = surfers.tag[last] + 1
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
