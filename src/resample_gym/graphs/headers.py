"""Find an edge table's title and header, and the columns that hold the two ends."""

import re
from dataclasses import dataclass
from itertools import islice

from resample_gym.graphs.names import is_number
from resample_gym.graphs.source import Source, show
from resample_gym.graphs.tables import SPACES, Table, heading_key

_TITLE_ROWS = 20
_END_WORDS = [
    (r"source|src", r"target|tgt|trg|dst|dest|destination|sink"),
    (r"from", r"to"),
    (r"origin|orig|start", r"dest|destination|end"),
    (r"sender", r"receiver|recipient"),
    (r"tail", r"head"),
    (r"parent", r"child"),
    (r"follower", r"followee|followed|following"),
    (r"quelle|von", r"ziel|nach"),
]
_THING = r"(node|vertex|id|name|label|user|index|airport|station|city|subreddit)*"
_NODE_HEADING = re.compile(
    r"(node|vertex|id|name|user|person|friend|author|actor|gene|protein|character|member|item"
    r"|city|page|employee|manager|customer|product|neighbou?r)+s?"
)
_DATA_HEADING = re.compile(
    r"|unnamed0|index|row|edge(id)?|weights?|value|count|cost|length|distance|capacity|score"
    r"|rating|time(stamp)?|date(time)?|year|type|label"
)
_NEIGHBOURS = re.compile(r"(out)?(neighbou?rs|successors|adjacen(t|cy|cylist))|targets|friends")


@dataclass(frozen=True)
class Header:
    """The columns of a table. `named` is whether the headings say which are the ends."""

    cells: list[str]
    line: int
    tail: int
    head: int
    named: bool

    @property
    def lists_neighbours(self) -> bool:
        return bool(_NEIGHBOURS.fullmatch(heading_key(self.cells[self.head])))


def take_header(source: Source, table: Table) -> Header | None:
    """Remove the title and the header from `table`, and return the header if there is one."""
    for position, cells in enumerate(table.rows[:_TITLE_ROWS]):
        ends = _named_ends(cells)
        if ends and _is_header_at(table, position, ends):
            header = Header(cells, table.lines[position], *ends, named=True)
            table.drop_first(position + 1)
            return header
    if header := _commented_header(table):
        return header
    table.drop_first(_count_titles(source, table))
    if len(table.rows) < 2 or len(table.rows[0]) < 2 or not _first_row_is_header(table):
        return None
    cells, line = table.rows[0], table.lines[0]
    table.drop_first(1)
    if table.delimiter == SPACES and len(cells) != len(table.rows[0]):
        return None  # It was a title.
    columns = [
        at for at, cell in enumerate(cells) if not _DATA_HEADING.fullmatch(heading_key(cell))
    ]
    if len(columns) > 2 and heading_key(cells[columns[0]]) == "id":
        names = [row[columns[0]] for row in table.rows if len(row) > columns[0]]
        columns = columns[len(set(names)) == len(names) :]
    tail, head = columns[:2] if len(columns) >= 2 else (0, 1)
    if len(columns) != 2:
        source.note(
            f"took the columns {show(cells[tail])} and {show(cells[head])} as the ends of each "
            "edge; to choose others, head them source and target.",
            line,
        )
    return Header(cells, line, tail, head, named=False)


def _named_ends(cells: list[str]) -> tuple[int, int] | None:
    keys = [heading_key(cell) for cell in cells[:200]]
    for thing in ("", _THING):
        for pair in _END_WORDS:
            tails, heads = (
                [at for at, key in enumerate(keys) if re.fullmatch(f"{thing}({end}){thing}", key)]
                for end in pair
            )
            if tails and heads:
                return tails[0], heads[0]
    return None


def _is_header_at(table: Table, position: int, ends: tuple[int, int]) -> bool:
    """Nodes can be called "source" and "sink" too; then other rows use those names."""
    cells = table.rows[position]
    above, below = table.rows[:position], table.rows[position + 1 : position + 1000]
    if any(len(row) > 1 and is_number(row[0]) and is_number(row[1]) for row in above):
        return False
    if len(above) > 1 and all(len(row) == len(cells) and all(row) for row in above):
        return False
    # A title such as "Flights from London to Paris" has both words as well.
    if table.delimiter == SPACES and below and len(cells) > len(below[0]):
        return False
    if [heading_key(cells[end]) for end in ends] in (["source", "target"], ["from", "to"]):
        return True
    names = {cells[end] for end in ends}
    return not any(names.intersection(row) for row in above + below if row != cells)


def _commented_header(table: Table) -> Header | None:
    """SNAP and NumPy put the header in the last comment above the data."""
    above = [line for line in table.comments if table.rows and line < table.lines[0]]
    if not above:
        return None
    text = table.comments[above[-1]].lstrip("#%/ ")
    cells = text.split(None if table.delimiter == SPACES else table.delimiter)
    ends = _named_ends(cells)
    if not ends or len(cells) != len(table.rows[0]):
        return None
    # Prose such as "# edges from to" must not shift the columns.
    if min(ends) > 0 and table.delimiter == SPACES:
        return None
    return Header(cells, above[-1], *ends, named=True)


def _count_titles(source: Source, table: Table) -> int:
    """Rows of words above rows of numbers, or lone cells above a delimited table."""
    top = table.rows[:_TITLE_ROWS]
    words = next((at for at, row in enumerate(top) if is_number(row[0] or row[-1])), 0)
    if words > 1 and _ends_are_numbers(table, words):
        for cells, line in zip(top[: words - 1], table.lines, strict=False):
            if len(cells) == len(top[words]) and table.delimiter != SPACES:
                source.note(f"skipped {show(cells)} as a title.", line)
        return words - 1
    if words == 1 and len(top[0]) != len(top[1]) and _ends_are_numbers(table, 1):
        if len(top[0]) == 1 or table.delimiter == SPACES:
            return 1
    lone = next((at for at, row in enumerate(top) if len(row) > 1), 0)
    is_prose = all(" " in row[0] for row in top[:lone])
    if lone and table.delimiter != SPACES and is_prose and all(len(row) > 1 for row in top[lone:]):
        source.note(f"skipped {show(top[0][0])} as a title.", table.lines[0])
        return lone
    return 0


def _ends_are_numbers(table: Table, start: int) -> bool:
    rows = islice(table.rows, start, start + 1000)
    return all(is_number(cell) for row in rows for cell in row[:2] if cell)


def _first_row_is_header(table: Table) -> bool:
    first, *body = table.rows[:1000]
    if not first[0] and all(row[0] for row in body):
        return len(first) > 2  # The blank heading of a data frame's index.
    if any(map(is_number, first[:2])):
        return False
    names = set(first[:2])
    if any(not names.isdisjoint(row) for row in table.rows if row != first):
        return False
    for column, cell in enumerate(first):
        values = [row[column] for row in body if column < len(row) and row[column] and row != first]
        if cell and not is_number(cell) and values and all(map(is_number, values)):
            return True
    # Headings such as person_a and person_b, unless the rows go on with person_c.
    stems = [re.sub(r"[12ab]$", "", heading_key(cell)) for cell in first[:2]]
    if any(heading_key(cell).startswith(stems[0]) for row in body for cell in row[:2]):
        return False
    keys = [heading_key(cell) for cell in first[:2]]
    is_pair = len(stems[0]) > 2 and stems[0] == stems[1] and keys[0] != keys[1]
    is_known = all(map(_NODE_HEADING.fullmatch, stems)) or bool(_NEIGHBOURS.fullmatch(keys[1]))
    return is_pair or is_known
