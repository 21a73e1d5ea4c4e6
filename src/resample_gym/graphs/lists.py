"""Edge lists and adjacency lists, with any delimiter."""

import re
from collections import Counter
from decimal import Decimal
from itertools import chain

from resample_gym.graphs.headers import Header, take_header
from resample_gym.graphs.listing import Listing
from resample_gym.graphs.names import is_integer, is_number
from resample_gym.graphs.preamble import Preamble, read_preamble
from resample_gym.graphs.source import Source, show
from resample_gym.graphs.tables import SPACES, Table, heading_key, read_table

_ADJACENCY_SUFFIXES = {".adjlist", ".adj"}
_EDGE_SUFFIXES = {".edgelist", ".edges", ".el", ".ncol"}
_SAY_WHICH = (
    "Correct the file, or rename it to end in .edges (two nodes a line, the rest ignored) "
    "or .adjlist (a node, then its neighbours)."
)
_NOT_NODES = {"na", "nan", "null", "none", "ref", "value", "total", "sum", ""}
_ROW_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


def parse_list(source: Source, adjacency: bool | None = None) -> Listing:
    """Parse rows of names; `adjacency` says what a row means, if the caller knows."""
    table = read_table(source)
    preamble = read_preamble(source, table)
    if adjacency is None and source.suffix in _ADJACENCY_SUFFIXES | _EDGE_SUFFIXES:
        adjacency = source.suffix in _ADJACENCY_SUFFIXES
    if adjacency is not False and _split_at_colons(table):
        adjacency = True
    if adjacency is None:
        _refuse_matrix(source, table)
    header = None if adjacency else take_header(source, table)
    if header:
        _trim_to_header(source, table, header)
        adjacency = header.lists_neighbours and _split_neighbours(table, header)
    elif adjacency is None:
        adjacency = not preamble.is_konect and _is_adjacency_list(source, table)
    if not table.rows and not preamble.nodes:
        raise source.error("the file holds no edges, only comments or headings.")

    if adjacency:
        rows = [[name for name in row if name] for row in table.rows]
        if blank := [line for row, line in zip(table.rows, table.lines, strict=True) if not row[0]]:
            raise source.error("the first cell, which names the node, is blank.", blank[0])
    else:
        rows = _ends(source, table, header)
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    if not all(map(is_integer, names)):
        rows = _check_text_names(source, table, rows, names, header)
    elif not header and not adjacency and not preamble.is_konect:
        _check_for_counts(source, table, rows)
    if not header and not adjacency:
        _note_possible_header(source, table, rows)
    _note_rows_taken_for_comments(source, table)
    return _listing(source, table, preamble, rows, header, adjacency)


def _listing(
    source: Source,
    table: Table,
    preamble: Preamble,
    rows: list[list[str]],
    header: Header | None,
    adjacency: bool,
) -> Listing:
    if preamble.is_konect:
        rows, declared = preamble.konect_nodes(source, rows, table.lines)
    else:
        declared = []
    index = {
        name: at
        for at, name in enumerate(dict.fromkeys(chain(chain.from_iterable(rows), declared)))
    }
    listing = Listing(list(index), says_directed=bool(preamble.directed))
    if adjacency:
        pairs = [(index[row[0]], index[name]) for row in rows for name in row[1:]]
    else:
        pairs = [(index[tail], index[head]) for tail, head in rows]
    preamble.check_counts(source, len(index), len(pairs))
    keys = [heading_key(cell) for cell in header.cells] if header and not adjacency else []
    if "type" in keys:  # Gephi's column.
        column = keys.index("type")
        for pair, row in zip(pairs, table.rows, strict=True):
            word = row[column].lower() if column < len(row) else ""
            listing.links(_ROW_DIRECTIONS.get(word, preamble.directed)).append(pair)
    else:
        listing.links(preamble.directed).extend(pairs)
    return listing


def _ends(source: Source, table: Table, header: Header | None) -> list[list[str]]:
    tail, head = (header.tail, header.head) if header else (0, 1)
    last = max(tail, head)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) <= last or not row[tail] or not row[head]:
            advice = "Fill in or remove the row." if header else _SAY_WHICH
            found = show(table.delimiter.join(row))
            raise source.error(f"an edge needs two nodes, but found {found}. {advice}", line)
        if "\n" in row[tail] or "\n" in row[head]:
            raise source.error("a name runs over several lines. Check the quotation marks.", line)
    return [[row[tail], row[head]] for row in table.rows]


def _trim_to_header(source: Source, table: Table, header: Header) -> None:
    """Drop repeats of the header, which come from joining files, and refuse overlong rows."""
    if header.cells in table.rows:
        kept = [at for at, row in enumerate(table.rows) if row != header.cells]
        table.rows, table.lines = [table.rows[at] for at in kept], [table.lines[at] for at in kept]
    width = len(header.cells)
    for row, line in zip(table.rows, table.lines, strict=True):
        # Among spaces, a date and time or a remark after numbered ends is harmless.
        if len(row) > width and not header.lists_neighbours:
            if (
                table.delimiter == SPACES
                and width > 2
                and is_integer(row[0])
                and is_integer(row[1])
            ):
                continue
            raise source.error(
                f"there are {len(row)} cells under the {width} headings of line {header.line}. "
                "Add a heading, or put quotation marks around a name that holds the separator.",
                line,
            )


def _split_at_colons(table: Table) -> bool:
    """Rewrite rows like `1: 2, 3`, if all are such."""
    if not table.rows or not all(row[0].endswith(":") or ": " in row[0] for row in table.rows):
        return False
    if any(
        not re.fullmatch(r"[^\s:]+ ?:( \S+)?", row[0]) or ":" in "".join(row[1:])
        for row in table.rows
    ):
        return False
    table.rows = [re.split(r"[\s,;:]+", " ".join(row)) for row in table.rows]
    return True


def _split_neighbours(table: Table, header: Header) -> bool:
    """Rewrite rows whose last cells list a node's neighbours."""
    if header.head != len(header.cells) - 1:
        return False
    for at, row in enumerate(table.rows):
        listed = ",".join(row[header.head :]).strip("[]")
        separator = r"[\s,;|]" if re.fullmatch(r"[\d\s,;|]*", listed) else r"[,;|]"
        node = row[header.tail] if header.tail < len(row) else ""
        table.rows[at] = [node, *map(str.strip, re.split(separator, listed))]
    return True


def _is_adjacency_list(source: Source, table: Table) -> bool:
    """Tell the two kinds of list apart by the shape of the rows, or refuse to."""
    rows = table.rows
    widths = Counter(map(len, rows))
    if not rows or widths.keys() == {2}:
        return False
    firsts = {row[0] for row in rows}
    ends = firsts | {row[1] for row in rows if len(row) > 1}
    numbered = all(map(is_integer, ends))
    thirds = {row[2] for row in rows if len(row) > 2}
    if thirds and all(_is_edge_data(cell, numbered) for cell in thirds - ends) and thirds - ends:
        return False
    # An adjacency list gives each node one row, and most writers give every node one.
    once_each = len(firsts) == len(rows)
    complete = once_each and all(firsts.issuperset(filter(None, row)) for row in rows)
    if len(widths) == 1:
        if 1 in widths:
            raise source.error(
                f"found one value a line, such as {show(rows[0][0])}. Separate an edge's two nodes "
                "with a space, tab, comma or semicolon.",
                table.lines[0],
            )
        no_repeats = once_each and all(len(set(row)) == len(row) for row in rows)
        if no_repeats and (complete or (not numbered and not thirds.isdisjoint(ends))):
            cause = f"{show(rows[0][2])} could be a weight or a neighbour. {_SAY_WHICH}"
            raise source.error(cause, table.lines[0])
        if not numbered and table.delimiter == SPACES:
            source.note(
                f"took {show(rows[0][0])} and {show(rows[0][1])} as the edge and ignored the rest "
                "of each line; put quotation marks around names with spaces.",
                table.lines[0],
            )
        return False
    if complete and (1 in widths or len(widths) > 2 or _is_mutual(rows)):
        return True
    if once_each and (complete or max(widths) - min(widths) > 1 and len(widths) > 2):
        source.note("Its rows differ in length, so it was read as an adjacency list.")
        return True
    if table.delimiter != SPACES and min(widths) > 1 and _has_equal_separators(source, table):
        return False
    usual = widths.most_common(1)[0][0]
    odd = next(at for at, row in enumerate(rows) if len(row) != usual)
    cause = f"found {len(rows[odd])} values where other lines have {usual}. {_SAY_WHICH}"
    raise source.error(cause, table.lines[odd])


def _is_mutual(rows: list[list[str]]) -> bool:
    arcs = {(row[0], name) for row in rows for name in row[1:]}
    return all((head, tail) in arcs for tail, head in arcs)


def _has_equal_separators(source: Source, table: Table) -> bool:
    """Whether the short rows only end in blank cells, and the first column repeats."""
    lines = source.text.split("\n")
    counts = {lines[number - 1].count(table.delimiter) for number in table.lines}
    return len(counts) == 1 and len({row[0] for row in table.rows}) < len(table.rows)


def _is_edge_data(cell: str, numbered: bool) -> bool:
    """Whether a cell is of another kind than the nodes, so that it cannot be a neighbour."""
    return not is_integer(cell) if numbered else cell.startswith("{") or is_number(cell)


def _refuse_matrix(source: Source, table: Table) -> None:
    rows = table.rows
    if len(rows) < 3 or not len(rows) - 1 <= len(rows[0]) <= len(rows):
        return
    labels = [row[0] for row in rows[1:]]
    if any(len(row) != len(rows) for row in rows[1:]):
        return
    numeric = all(is_number(cell) for row in rows[1:] for cell in row[1:])
    is_labelled = rows[0][-len(labels) :] == labels and not is_number(rows[0][0])
    is_bare = len(rows[0]) == len(rows) and (
        all(re.fullmatch(r"0(\.0+(e\+00)?)?", row[at]) for at, row in enumerate(rows))
        or {cell for row in rows for cell in row} <= {"0", "1"}
    )
    if numeric and (is_labelled or is_bare):
        raise source.error(
            "this looks like an adjacency matrix. Save it as an edge list or in Matrix Market "
            "format; if it is an edge list, rename it to end in .edges.",
            table.lines[0],
        )


def _check_text_names(
    source: Source, table: Table, rows: list[list[str]], names: list[str], header: Header | None
) -> list[list[str]]:
    """Look into names that are not plain integers although they, or most others, are numbers."""
    odd = [name for name in names if not is_integer(name)]

    def line_of(name: str) -> int:
        return next(line for row, line in zip(rows, table.lines, strict=True) if name in row)

    if all(map(is_number, odd)):
        # NumPy and pandas write whole numbers as 7.0 or 7.000e+00; 7.000 may mean thousands.
        whole = r"-?(0|[1-9]\d{0,17})\.(0|00|0{4,})|-?\d\.\d{15,}e\+(0\d|1[0-5])"
        if all(re.fullmatch(whole, name) and Decimal(name) % 1 == 0 for name in odd):
            plain = {name: str(int(Decimal(name))) for name in names}
            return [[plain[name] for name in row] for row in rows]
        fractions = [name for name in odd if not name.isdigit()]
        if fractions and len(odd) < len(names) and not (header and header.named):
            raise source.error(
                f"{show(fractions[0])} stands where a node should, among whole numbers. "
                "If it does name a node, add the header source,target.",
                line_of(fractions[0]),
            )
    if 2 * len(odd) < len(names):
        for name in odd:
            if heading_key(name) in _NOT_NODES:
                cause = f"{show(name)} is not a node like the others. Fill in or remove the row."
                raise source.error(cause, line_of(name))
        source.note(
            f"{show(odd[0])} is not a plain integer, so all names are text.", line_of(odd[0])
        )
    return rows


def _check_for_counts(source: Source, table: Table, rows: list[list[str]]) -> None:
    """Many hand-made lists begin with the numbers of nodes and edges."""
    if len(rows) < 4 or len(table.rows[0]) != 2 or int(rows[0][1]) != len(rows) - 1:
        return
    names = {int(name) for row in rows[1:] for name in row}
    nodes, edges = map(int, rows[0])
    if nodes in (len(names), max(names), max(names) + 1):
        doubt = f"'{nodes} {edges}' could be an edge or the numbers of nodes and edges"
        advice = "Put # before counts, or the header 'source target' above an edge."
        if not names.issuperset((nodes, edges)):
            raise source.error(f"{doubt}. {advice}", table.lines[0])
        source.note(f"{doubt}, and was read as an edge. {advice}", table.lines[0])


def _note_possible_header(source: Source, table: Table, rows: list[list[str]]) -> None:
    if len(rows) < 2 or any(map(is_number, rows[0])) or source.suffix in _EDGE_SUFFIXES:
        return
    if set(rows[0]).isdisjoint(chain.from_iterable(rows[1:])):
        source.note(
            f"read {show(rows[0][0])} and {show(rows[0][1])} as an edge; "
            "if they are headings, change them to source and target.",
            table.lines[0],
        )


def _note_rows_taken_for_comments(source: Source, table: Table) -> None:
    """Hashtags make rows that look like comments."""
    if not table.rows or is_number(table.rows[0][0]):
        return
    for line, comment in table.comments.items():
        cells = comment.split(None if table.delimiter == SPACES else table.delimiter)
        if re.match(r"[#%]\w", comment) and len(cells) == len(table.rows[0]):
            source.note(f"skipped {show(comment)} as a comment; quote a name like that.", line)
            return
