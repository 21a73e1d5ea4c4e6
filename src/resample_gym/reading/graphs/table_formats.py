"""Decide what a table holds: edges, each node's neighbours, or an adjacency matrix.

The two ends of edges share their names, and other columns do not. Delimiters and columns are
weighed by that, over the whole file. Where another reading stays plausible, a note or an error
names the argument that gives that reading.
"""

import re
from itertools import chain
from operator import itemgetter

from resample_gym.reading.cells import heading_key, is_integer, is_number, share
from resample_gym.reading.graphs import adjacency_matrix, columns, headers, layouts
from resample_gym.reading.graphs.headers import Columns, Ends, Header, heads_neighbours, show_at
from resample_gym.reading.graphs.listing import Listing
from resample_gym.reading.graphs.lists import Preamble, parse_edges, parse_neighbours
from resample_gym.reading.source import BadFile, Source, show
from resample_gym.reading.tables import SPACES, Table, read_table, spread

TABLE_FORMATS = ("edgelist", "adjlist", "matrix")
_SUFFIXES = dict.fromkeys((".edgelist", ".edges", ".el", ".ncol"), "edgelist")
_SUFFIXES |= dict.fromkeys((".adjlist", ".adj"), "adjlist")
_NODE_AND_COLON = re.compile(r"[^\s:]+ ?:( [^:]*)?")


def parse_table(
    source: Source, stated: str | None, chosen: Columns, mark: str | None, has_header: bool | None
) -> Listing:
    """The caller may have `stated` the format, `chosen` the columns, or given the delimiter."""
    mark = mark or (SPACES if source.suffix == ".tgf" else None)
    table = read_table(source, mark)
    if not mark and (better := columns.better_delimiter(table)):
        table = read_table(source, better)
    if stated == "matrix":
        return adjacency_matrix.parse(table, has_header)
    preamble = Preamble(table)
    format = stated or _SUFFIXES.get(source.suffix) or preamble.format
    is_open = not stated and not preamble.format
    if not stated and format != "adjlist" and not has_header and not preamble.konect_kind:
        if turned := layouts.turn_rows_of_ends(table):
            return parse_edges(turned, preamble, (0, 1), None, ends_are_named=False)
        if listing := layouts.read_nodes_then_edges(table, preamble.directed):
            return listing
    least = 5 if format == "edgelist" else 3
    if is_open and (matrix := adjacency_matrix.recognise(table, has_header, least)):
        return matrix

    names_neighbours = any(heads_neighbours(row[1]) for row in table.rows[:1] if len(row) > 1)
    is_plain_adjacency = format == "adjlist" and not names_neighbours
    if is_plain_adjacency and has_header:
        table.drop_first(1)
    if (format != "edgelist" and _split_at_colons(table)) or is_plain_adjacency:
        return parse_neighbours(table, preamble)

    header = None if has_header is False else headers.take_header(table, chosen, bool(has_header))
    may_hide_header = header is None and has_header is None
    if header is None and format == "adjlist":
        return parse_neighbours(table, preamble)
    if may_hide_header and not preamble.format:
        headers.drop_counts(table)
    if header and not chosen and (len(header.cells) < 2 or all(map(is_integer, header.cells))):
        header = None  # a title, counts or default headings say nothing of the columns
    if chosen:
        ends = columns.given_ends(table, chosen, header)
    elif header:
        ends = columns.ends_by_headings(table, header)
    else:
        rival = None if preamble.format else columns.rival_ends(table)
        if format is None and not (rival and rival.wins):
            columns.refuse_marker_column(table)
            if layouts.is_adjacency_list(table, rival):
                return parse_neighbours(table, preamble)
        ends = columns.ends_by_values(table, rival)
    if header and ends[1] == len(header.cells) - 1 and heads_neighbours(header.cells[-1]):
        _split_last_cells(table, *ends)
        return parse_neighbours(table, preamble)
    if header:
        _refuse_long_rows(table, header, ends)
    ends_are_named = bool(chosen or (header and header.is_certain))
    listing = parse_edges(table, preamble, ends, header, ends_are_named)
    if is_open:
        _note_doubtful_edges(table, header, ends)
    if may_hide_header and not preamble.konect_kind:
        _note_possible_header(table, ends)
    return listing


def _split_at_colons(table: Table) -> bool:
    """Rewrite rows like `1: 2, 3`, if all are such."""
    if not table.rows or not all(_NODE_AND_COLON.fullmatch(" ".join(row)) for row in table.rows):
        return False
    table.rows = [re.split(r"[\s,;:\[\]]+", " ".join(row)) for row in table.rows]
    return True


def _split_last_cells(table: Table, tail: int, head: int) -> None:
    """Rewrite rows whose last cells list a node's neighbours."""
    for at, row in enumerate(table.rows):
        listed = ",".join(row[head:]).strip("[]")
        separator = r"[\s,;|]" if re.fullmatch(r"[\d\s,;|]*", listed) else r"[,;|]"
        node = row[tail] if tail < len(row) else ""
        table.rows[at] = [node, *map(str.strip, re.split(separator, listed))]


def _refuse_long_rows(table: Table, header: Header, ends: Ends) -> None:
    width, through_ends = len(header.cells), max(ends) + 1
    if width < 2 or all(map(is_number, header.cells)):
        return  # a title or counts say nothing of the width
    # A date with a time makes a spaced row longer and does no harm. R's row numbers do.
    has_row_numbers = all(row[0] == str(at) for at, row in enumerate(table.rows, 1))
    may_run_on = table.delimiter == SPACES and width > 2 and not has_row_numbers
    for row, line in table:
        if len(row) > width and not (may_run_on and all(map(is_integer, row[:through_ends]))):
            cause = f"there are {len(row)} cells under the {width} headings of line {header.line}."
            advice = "Put quotation marks around a name that holds the separator, or add a heading."
            if has_row_numbers:
                advice = "If the first cells number the rows, add the heading 'index' in front."
            raise BadFile(f"{cause} {advice}", line)


def _note_doubtful_edges(table: Table, header: Header | None, ends: Ends) -> None:
    """Say so if the edges leave most of the file unused, or merely pair nodes with their labels."""
    if not table.rows or (header and headers.named_ends(header.cells)):
        return
    tails, heads = ({row[end] for row in table.rows} for end in ends)
    has_a_row_for_each = 2 < len(table.rows) == len(tails)
    sample = spread(table.rows, 1000)
    rest = [cell for row in sample for at, cell in enumerate(row) if at not in ends]
    if not header and len(rest) > 2 * len(sample) and not rest[0].startswith("{"):
        names = sum(cell in tails or cell in heads for cell in rest)
        if 2 * names > len(rest) or len(sample[0]) > len(table.rows) or has_a_row_for_each:
            table.note(
                f"used only two of the {len(sample[0])} cells of each line. If the others are the "
                f"first one's neighbours, pass format='adjlist'. {layouts.AS_EDGES}"
            )
    if has_a_row_for_each and tails.isdisjoint(heads):
        is_counted = all(map(is_integer, tails)) and share(is_integer, heads) < 0.5
        if is_counted or (header and heading_key(header.cells[ends[0]]) in ("id", "nodeid")):
            table.note(
                f"read {show_at(table.rows[0], ends)} as an edge, but this looks like a list of "
                f"nodes with their labels, whose edges are in another file. {layouts.AS_EDGES}"
            )


def _note_possible_header(table: Table, ends: Ends) -> None:
    pairs = map(itemgetter(*ends), table.rows)
    first = next(pairs)
    may_be_default = table.delimiter == "," and first == ("0", "1")
    may_be_headings = len(table.rows) > 1 and (may_be_default or not any(map(is_number, first)))
    if may_be_headings and set(first).isdisjoint(chain.from_iterable(pairs)):
        table.note(f"read {show(*first)} as an edge; if they are headings, pass header=True.")
