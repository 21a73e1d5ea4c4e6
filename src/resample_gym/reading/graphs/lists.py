"""Edge lists and adjacency lists: from rows of names to links, with a look at odd names."""

import re
from array import array
from collections import defaultdict
from decimal import Decimal
from itertools import chain, count

from resample_gym.reading.cells import (
    heading_key,
    is_integer,
    is_missing,
    is_number,
    is_spreadsheet_error,
)
from resample_gym.reading.graphs.headers import NO_EDGES, Ends, Header
from resample_gym.reading.graphs.listing import Listing, node_count, whole_number
from resample_gym.reading.source import BadFile, show
from resample_gym.reading.tables import Rows, Table

_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)(\s+\w+)?\s*$")
_KONECT_COUNTS = re.compile(r"%\s*(\d+)\s+(\d+)\s+(\d+)\s*$")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d+),?\s+Edges:\s*(\d+)", re.IGNORECASE)
_NETWORKX_STAMP = re.compile(r"# GMT \w{3} \w{3} [ \d]\d [\d:]{8} \d{4}$")
_DIRECTION = re.compile(r"(?i)[#%/\s]+(un)?directed(\W*$|[\w ,]{0,30}?\b(graph|network|edges?)\b)")
_ROW_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
# How pandas, NumPy and R write whole numbers. "7.000" is left out: it may mean 7,000.
_WHOLE_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})\.(0|00|0{4,})|-?[1-9]e\+0[0-9]", re.I)
_SCIENTIFIC = re.compile(r"-?[0-9](\.[0-9]+)?e\+(0[0-9]|1[0-9])", re.I)


class Preamble:
    """What the comments above a list declare, in the conventions of SNAP, KONECT and NetworkX."""

    directed: bool | None = None
    format: str | None = None
    konect_kind = ""
    counts_line = edges = left_nodes = right_nodes = 0

    def __init__(self, table: Table) -> None:
        # A title or a header may stand above the comments.
        start = next((at for at, row in enumerate(table.rows[:4]) if is_number(row[0])), 0)
        for line, comment in table.comments.items():
            if table.lines and line > table.lines[start]:
                break
            if kind := _KONECT_KIND.match(comment):
                self.konect_kind = kind[1]
                self.format, self.directed = "edgelist", kind[1] == "asym"
            elif self.konect_kind and (counts := _KONECT_COUNTS.match(comment)):
                self._declare(line, counts[1], counts[2])
                if self.konect_kind == "bip":
                    self.right_nodes = node_count(counts[3], line)
                    node_count(str(self.left_nodes + self.right_nodes), line)
            elif counts := _SNAP_COUNTS.match(comment):
                self._declare(line, counts[2], counts[1])
            elif _NETWORKX_STAMP.match(comment):
                self.format = "adjlist"
            elif self.directed is None and (direction := _DIRECTION.match(comment)):
                self.directed = not direction[1]

    def _declare(self, line: int, edges: str, nodes: str) -> None:
        self.counts_line, self.edges = line, whole_number(edges, "the number of edges", line)
        self.left_nodes = node_count(nodes, line)


def parse_edges(
    table: Table, preamble: Preamble, ends: Ends, header: Header | None, ends_are_named: bool
) -> Listing:
    tail, head, last = *ends, max(ends)
    for row, line in table:
        if len(row) <= last or not row[tail] or not row[head]:
            cause = f"an edge needs two nodes, but found {show(table.delimiter.join(row))}."
            raise BadFile(f"{cause} Fill in or remove the row.", line)
        if "\n" in row[tail] or "\n" in row[head]:
            raise BadFile("a name runs over several lines. Check the quotation marks.", line)
    width = 2 if ends == (0, 1) else None  # rows that are pairs already are not copied
    rows = [row if len(row) == width else [row[tail], row[head]] for row in table.rows]
    listing = _listing(table, preamble, rows, are_edges=True, named=ends_are_named)
    keys = list(map(heading_key, header.cells)) if header else []
    if "type" in keys:  # Gephi's column.
        column, links = keys.index("type"), listing.links[preamble.directed][:]
        del listing.links[preamble.directed][:]
        for at, row in enumerate(table.rows):
            word = row[column].lower() if column < len(row) else ""
            directed = _ROW_DIRECTIONS.get(word, preamble.directed)
            listing.links[directed].extend(links[2 * at : 2 * at + 2])
    return listing


def parse_neighbours(table: Table, preamble: Preamble) -> Listing:
    for row, line in table:
        if not row[0]:
            raise BadFile("the first cell, which names the node, is blank.", line)
    rows = [[name for name in row if name] for row in table.rows]
    return _listing(table, preamble, rows, are_edges=False, named=False)


def _listing(table: Table, preamble: Preamble, rows: Rows, are_edges: bool, named: bool) -> Listing:
    """The names in order of appearance, and the links from each row's first name to its others."""
    declares_nodes = preamble.konect_kind and are_edges
    if not rows and not (declares_nodes and preamble.left_nodes):
        raise BadFile(NO_EDGES)
    if preamble.konect_kind == "bip":
        rows = _keep_sides_apart(table, rows, preamble.left_nodes)
    names, links = _numbered(rows)
    if odd := [name for name in names if not is_integer(name)]:
        if all(map(_is_whole_float, odd)):
            plain = {name: str(int(Decimal(name))) for name in names}
            names, links = _numbered([[plain[name] for name in row] for row in rows])
        else:
            _check_text_names(table, rows, odd, len(names), named)
    nodes = preamble.left_nodes + preamble.right_nodes
    # KONECT's counts name the nodes 1..n only where the rows number them so.
    declared = list(map(str, range(1, nodes + 1))) if declares_nodes else []
    if set(declared).issuperset(names):
        names = list(dict.fromkeys(names + declared))
    # Only warn: publishers' counts are sometimes off, and people cut samples from files.
    edges, found = preamble.edges, len(links) // 2
    if preamble.counts_line and (len(names) != nodes or found not in (edges, 2 * edges)):
        claim = f"declares {nodes:,} nodes and {edges:,} edges, but the file lists {len(names):,}"
        table.source.note(f"{claim} and {found:,}. Is it complete?", preamble.counts_line)
    listing = Listing(
        "an edge list" if are_edges else "an adjacency list", names, preamble.directed
    )
    listing.links[preamble.directed].extend(links)
    return listing


def _keep_sides_apart(table: Table, rows: Rows, left_nodes: int) -> Rows:
    """KONECT numbers both sides of a bipartite graph from 1: move the second past the first."""
    lines = zip(rows, table.lines, strict=True)
    numbers = [[whole_number(name, "a node", line) for name in row] for row, line in lines]
    shift = max(left_nodes, max((row[0] for row in numbers), default=0))
    shift += any(0 in row[1:] for row in numbers)
    table.source.note(f"It is bipartite, so {shift} was added to the second column's nodes.")
    return [[str(row[0]), *(str(right + shift) for right in row[1:])] for row in numbers]


def _numbered(rows: Rows) -> tuple[list[str], "array[int]"]:
    positions: dict[str, int] = defaultdict(count().__next__)
    if all(len(row) == 2 for row in rows):
        links = array("q", map(positions.__getitem__, chain.from_iterable(rows)))
    else:
        links = array("q")
        for row in rows:
            tail, *heads = map(positions.__getitem__, row)
            for head in heads:
                links.extend((tail, head))
    return list(positions), links


def _is_whole_float(name: str) -> bool:
    if not _SCIENTIFIC.fullmatch(name) or _is_rounded(name):
        return bool(_WHOLE_DECIMAL.fullmatch(name))
    return Decimal(name) % 1 == 0 and abs(Decimal(name)) <= 2**53


def _is_rounded(name: str) -> bool:
    """Whether a number such as 1.23457E+11 has lost its last digits."""
    found = _SCIENTIFIC.fullmatch(name.replace(",", "."))
    return bool(found and found[1] and len(found[1]) - 1 < int(found[2]))


def _check_text_names(table: Table, rows: Rows, odd: list[str], total: int, named: bool) -> None:
    """Look into the `odd` names, those of the `total` that are no integers."""

    def row_of(name: str) -> int:
        return next(at for at, row in enumerate(rows) if name in row)

    mostly_integers = 2 * len(odd) < total
    for name in odd:
        is_filler = mostly_integers and (is_missing(name) or name.lower() in ("total", "sum"))
        if is_filler or is_spreadsheet_error(name):
            cause = f"{show(name)} stands where a node should. Fill in or remove the row."
        elif name == "{}" or name.startswith("{'"):
            cause = "edge data stands where a node should. Multi-line adjacency lists are not read."
        elif _is_rounded(name):
            cause = f"a spreadsheet has rounded the id {show(name)}. Export the column as text."
        else:
            continue
        raise table.error(cause, row_of(name))
    fraction = next((name for name in odd if not name.isdigit()), None)
    if fraction and len(odd) < total and not named and all(map(is_number, odd)):
        cause = f"{show(fraction)} stands where a node should, among whole numbers."
        advice = "If it does name a node, say which columns hold the nodes in columns=."
        raise table.error(f"{cause} {advice}", row_of(fraction))
    if mostly_integers:
        table.note(f"{show(odd[0])} is not a plain integer, so all names are text.", row_of(odd[0]))
    table.source.note_lookalikes(odd)
    table.note_rows_taken_for_comments()
