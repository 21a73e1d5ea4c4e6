"""What every format's parser produces: nodes and links, as the file lists them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from resample_gym.graphs.source import Source, show

Pair = tuple[int, int]


@dataclass
class Listing:
    """Links are pairs of positions in `names`, sorted by what the file says of their direction."""

    names: Sequence[str] | range = ()
    arcs: list[Pair] = field(default_factory=list)
    edges: list[Pair] = field(default_factory=list)
    unstated: list[Pair] = field(default_factory=list)
    says_directed: bool = False

    def links(self, directed: bool | None) -> list[Pair]:
        return self.unstated if directed is None else self.arcs if directed else self.edges


class Declarations:
    """Nodes and links of a format that declares each node by id, in any order."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._positions: dict[str, int] = {}
        self._links: list[tuple[str, str, bool | None, int]] = []

    def add_node(self, name: str | None, line: int) -> None:
        if not name:
            raise self._source.error("a node has no id.", line)
        if name in self._positions:
            raise self._source.error(f"the node {show(name)} is declared twice.", line)
        self._positions[name] = len(self._positions)

    def add_link(
        self, tail: str | None, head: str | None, directed: bool | None, line: int
    ) -> None:
        if not tail or not head:
            raise self._source.error(f"an edge has no {'target' if tail else 'source'}.", line)
        self._links.append((tail, head, directed, line))

    def listing(self, default: bool) -> Listing:
        """Resolve the links; `default` is the direction of those that state none."""
        positions = self._positions
        listing = Listing(list(positions), says_directed=default)
        for tail, head, directed, line in self._links:
            try:
                pair = positions[tail], positions[head]
            except KeyError as error:
                cause = f"an edge ends at {show(error.args[0])}, which is not a declared node."
                raise self._source.error(cause, line) from None
            listing.links(default if directed is None else directed).append(pair)
        return listing


def labels_or_ids(
    labels: Sequence[str | None], ids: Sequence[str] | range
) -> Sequence[str] | range:
    """Labels name the nodes only if they tell all of them apart."""
    distinct = dict.fromkeys(label for label in labels if label)
    return list(distinct) if len(distinct) == len(ids) else ids
