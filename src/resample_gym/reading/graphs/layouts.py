"""Tables whose rows are not all edges: neighbours, tails above heads, or nodes above the edges."""

import re
from collections import Counter
from itertools import chain, dropwhile, islice

from resample_gym.reading.cells import heading_key, is_integer, is_missing, is_number
from resample_gym.reading.graphs.by_id import resolve
from resample_gym.reading.graphs.columns import Rival, argument, overlap
from resample_gym.reading.graphs.headers import named_ends, show_at
from resample_gym.reading.graphs.listing import Listing
from resample_gym.reading.source import BadFile, show
from resample_gym.reading.tables import SPACES, Rows, Table

AS_EDGES = "If each line is an edge, pass format='edgelist'."
_SAY_WHICH = f"{AS_EDGES} If it is a node and its neighbours, pass format='adjlist'."
_SECTION = re.compile(r"(node|edge)(s|def.*|list|id)?|vertices|links|arcs|id|name")
_WHOLE_FLOAT = re.compile(r"\d+\.0*|\d(\.\d+)?[eE]\+?\d\d?")  # as NumPy saves integers by default
_BRACKETS = re.compile(r"^(\w+\()?\[+|\]+\)?$")  # of a printed array
_MOST_ROWS = 8  # of tails, heads, weights, headings and a title
_SAMPLE_ROWS = 20_000


def turn_rows_of_ends(table: Table) -> Table | None:
    """A row of tails and a row of heads, as PyTorch Geometric has them, as a row for each edge."""
    if not 2 <= len(table.rows) <= _MOST_ROWS:
        return None
    source, width = table.source, len(table.rows[-1])
    rows = list(dropwhile(lambda row: len(row) < width and not is_number(row[0]), table.rows))
    if len(set(map(len, rows))) > 1:
        return None
    has_index = not rows[0][0]
    if len(rows) > 2 and rows[0][has_index:] == list(map(str, range(len(rows[0]) - has_index))):
        rows = rows[1:]  # a data frame's default headings
    named = None if named_ends(rows[0]) else named_ends([row[0] for row in rows])
    if named or has_index:
        rows = [rows[at][1:] for at in named or range(len(rows))]
    if len(rows) != 2 or not rows[0] or named_ends(rows[0]) or not all(chain(*rows)):
        return None
    tails, heads = ([_bare(cell) for cell in row] for row in rows)
    cells, width = {*tails, *heads}, len(tails)
    are_numbered = all(map(is_integer, cells))
    loops = sum(tail == head for tail, head in zip(tails, heads, strict=True))
    shared = overlap(set(tails), set(heads))
    if not named and (width < 3 or not (are_numbered or not any(map(is_number, cells)))):
        return None
    # Two edges with their data are the rival reading, and data seldom names nodes.
    links_up = (shared >= 0.25 or min(len(set(tails)), len(set(heads))) == 1) and 5 * loops < width
    if named or (width > 3 and links_up) or (width > 5 and are_numbered and 2 * loops <= width):
        if not named:
            source.note(f"read one line as the edges' tails and one as their heads. {AS_EDGES}")
        pairs = [[tail, head] for tail, head in zip(tails, heads, strict=True)]
        return Table(source, table.delimiter, pairs, [table.lines[-1]] * width, table.comments)
    if not loops and (shared >= 0.5 or width > 3):
        source.note(
            "took two edges, and left the rest of both lines unused. If the lines are the edges' "
            f"tails and heads, start them with 'source' and 'target'. {AS_EDGES}"
        )
    return None


def _bare(cell: str) -> str:
    cell = _BRACKETS.sub("", cell)
    is_whole = _WHOLE_FLOAT.fullmatch(cell) and float(cell).is_integer()
    return str(int(float(cell))) if is_whole else cell


def read_nodes_then_edges(table: Table, directed: bool | None) -> Listing | None:
    """Each node with its label and then the edges, as in the Trivial Graph Format."""
    rows, lines = table.rows, table.lines
    marks = [line for line, comment in table.comments.items() if comment == "#"]
    if table.source.suffix == ".tgf" and marks:
        start = sum(line < marks[0] for line in lines)
        nodes = list(range(start))
    else:
        start, nodes = _sections(table)
        if not nodes:
            return None
        table.note(f"read the lines above as a list of nodes. {AS_EDGES}", start)
    declared = ((rows[at][0], lines[at]) for at in nodes)
    links = ((row[0], "".join(row[1:2]), None, line) for row, line in islice(table, start, None))
    return resolve("a list of nodes and edges", declared, links, directed)


def _sections(table: Table) -> tuple[int, list[int]]:
    """Where the edges start, and the rows above that declare their nodes. No label is a node."""
    rows, firsts = table.rows, set[str]()
    while len(firsts) < len(rows) and rows[len(firsts)][0] not in firsts:
        firsts.add(rows[len(firsts)][0])
    start = len(firsts)
    edges = islice(rows, start, None)
    if start == len(rows) or not all(len(row) > 1 and firsts.issuperset(row[:2]) for row in edges):
        return start, []
    used = {cell for row in rows[start:] for cell in row[:2]}
    headings = [at for at in range(start) if rows[at][0] not in used and _is_heading(rows[at])]
    first = next(at for at in range(start) if rows[at][0] in used)
    top = max((at for at in headings if at < first), default=0)  # a title may stand above it
    nodes = sorted(set(range(top, start)).difference(headings))
    labels = [rows[at][1] for at in nodes if rows[at][1:2] not in ([], rows[at][:1])]
    if len(nodes) < 2 or not firsts.isdisjoint(labels):
        return start, []
    between = range(table.lines[nodes[-1]] + 1, table.lines[start])
    remarks = [table.comments[line] for line in between if line in table.comments]
    is_headed = nodes[-1] + 1 < start or any(r == "#" or _is_heading([r]) for r in remarks)
    is_parted = is_headed or (between and not labels)
    are_numbered = all(is_integer(rows[at][0]) for at in nodes)
    differ_in_kind = are_numbered and len(labels) == len(nodes) and not any(map(is_integer, labels))
    return start, nodes if is_parted or differ_in_kind else []


def _is_heading(row: list[str]) -> bool:
    return bool(named_ends(row) or _SECTION.fullmatch(heading_key(row[0])))


def is_adjacency_list(table: Table, rival: Rival | None) -> bool:
    """Decide by the shape of the rows, or refuse to."""
    rows = table.rows
    widths = Counter(map(len, rows))
    if not rows or widths.keys() == {2}:
        return False
    if widths.keys() == {1}:
        cause = f"found one value a line, such as {show(rows[0][0])}."
        raise table.error(f"{cause} Pass what separates an edge's two nodes as delimiter=.")
    top = rows[:_SAMPLE_ROWS]
    if len(widths) == 1 and len({row[0] for row in top}) < len(top):
        rows = top  # Not an adjacency list, so a sample tells the rest.
    firsts, seconds, thirds = ({row[at] for row in rows if len(row) > at} for at in range(3))
    numbered = all(map(is_integer, firsts | seconds))
    strangers = thirds - firsts - seconds
    if strangers and all(_is_edge_data(cell, numbered) for cell in strangers):
        return False
    # An adjacency list gives each node one row, and most writers give every node one.
    are_distinct = (len(set(row[1:]) - {""}) == len(row) - 1 for row in rows)
    once_each = len(firsts) == len(rows) and all(are_distinct)
    complete = once_each and all(map(firsts.issuperset, rows))
    if complete and (1 in widths or len(widths) > 2 or (len(rows) > 3 and _is_mutual(rows))):
        return True
    if len(widths) == 1:
        could_be = complete or (once_each and not numbered and len(strangers) < len(thirds))
        if could_be and all(row[0] not in row[1:] for row in rows):
            raise table.error(_unclear(rows[0], rival))
        if table.delimiter == SPACES and not (numbered or rival or all(map(is_number, thirds))):
            guess = f"took {show(*rows[0][:2])} as the edge and ignored the rest of each line"
            table.note(f"{guess}; put quotation marks around names with spaces.")
        return False
    if min(widths) > 1 and len(firsts) < len(rows) and _is_padded(table):
        return False
    if once_each and (len(widths) > 2 or complete):
        table.source.note("Its rows differ in length, so it was read as an adjacency list.")
        return True
    raise _odd_row(table, widths, numbered)


def _unclear(row: list[str], rival: Rival | None) -> str:
    if not rival:
        return f"{show(row[2])} could be a weight or a neighbour. {_SAY_WHICH}"
    edge = f"If {show_at(row, rival.ends)} are an edge, pass {argument(rival.ends)}"
    node = f"if {show(row[0])} is a node with its neighbours, format='adjlist'"
    return f"the ends are unclear. {edge}; {node}."


def _odd_row(table: Table, widths: Counter[int], numbered: bool) -> BadFile:
    lengths, usual = list(map(len, table.rows)), widths.most_common(1)[0][0]
    odd = next(at for at, length in enumerate(lengths) if length != usual)
    fault, advice = f"other lines have {usual} values", _SAY_WHICH
    if 1 in widths:
        odd, fault = lengths.index(1), "an edge needs two nodes"
        is_isolated = "; if it is a node without edges, pass format='adjlist'" * (max(widths) == 2)
        advice = f"Complete or remove the line{is_isolated}."
    elif not numbered:
        advice = "Put quotation marks around names that hold the separator."
    elif odd == 0 and widths[lengths[0]] == 1:
        advice = "If this line is no edge, pass header=True."
    found = show(table.delimiter.join(table.rows[odd]))
    return table.error(f"found {found}, but {fault}. {advice}", odd)


def _is_mutual(rows: Rows) -> bool:
    arcs = {(row[0], name) for row in rows for name in row[1:]}
    return all((head, tail) in arcs for tail, head in arcs)


def _is_padded(table: Table) -> bool:
    """Whether the short rows only end in blank cells."""
    lines, mark = table.source.text.split("\n"), table.delimiter
    return mark != SPACES and len({lines[number - 1].count(mark) for number in table.lines}) == 1


def _is_edge_data(cell: str, numbered: bool) -> bool:
    """Whether a cell is of another kind than the nodes, so that it cannot be a neighbour."""
    if numbered:
        return not is_integer(cell)
    return bool(cell.startswith("{") or is_number(cell) or is_missing(cell))
