"""Find an edge table's title, header and counts, and know what headings mean."""

import re
from typing import NamedTuple

from resample_gym.reading.cells import heading_key, is_integer, is_missing, is_number
from resample_gym.reading.source import show
from resample_gym.reading.tables import SPACES, Rows, Table

Ends = tuple[int, int]
Columns = tuple[int | str, ...]  # the two that a caller chose, or none

NO_EDGES = "the file holds no edges, only comments or headings."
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
    r"|city|page|employee|manager|customer|product|neighbou?r)+s?[12ab]?"
)
_DATA_HEADING = re.compile(
    r"|unnamed0|index|row|edge(id)?|weights?|value|count|cost|length|distance|capacity|score"
    r"|rating|time(stamp)?|date(time)?|year|since|start|end|type|label"
)
_NEIGHBOURS = re.compile(r"(out)?(neighbou?rs|successors|adjacen(t|cy|cylist))|targets|friends")


class Header(NamedTuple):
    cells: list[str]
    line: int
    is_certain: bool  # it names the ends, or the caller vouches for it


def show_at(cells: list[str], ends: Ends) -> str:
    return show(cells[ends[0]], cells[ends[1]])


def heads_neighbours(cell: str) -> bool:
    return _NEIGHBOURS.fullmatch(heading_key(cell)) is not None


def is_node_heading(cell: str) -> bool:
    return _NODE_HEADING.fullmatch(heading_key(cell)) is not None or heads_neighbours(cell)


def is_data_heading(cell: str) -> bool:
    return _DATA_HEADING.fullmatch(heading_key(cell)) is not None


def are_paired(left: str, right: str) -> bool:
    """Whether two headings are i and j, u and v, or such as user_a and user_b."""
    left, right = (re.sub(r"(?<=[12ab])id$", "", heading_key(cell)) for cell in (left, right))
    is_counted = left[:-1] == right[:-1] and left[-1:] + right[-1:] in ("12", "ab")
    return (left, right) in (("i", "j"), ("u", "v")) or (is_counted and is_node_heading(left))


def take_header(table: Table, columns: Columns, is_vouched: bool) -> Header | None:
    """Remove the title and the header from `table`, and return the header if there is one."""
    headings = [column for column in columns if isinstance(column, str)]
    if not table.rows:
        if headings:
            raise table.error(NO_EDGES)
        return None
    position = _position_of_names(table, headings)
    if position is None and (commented := _commented_header(table, headings)):
        return commented
    if position is None and headings:
        cause = f"columns names {show(*headings)}, but the file starts with {show(table.rows[0])}."
        raise table.error(f"{cause} Give its headings, or positions counted from 0.")
    is_certain = position is not None or is_vouched
    if position is None:
        position = _count_titles(table)
        if is_vouched and position and not _starts_with_header(table.rows[position:]):
            position -= 1  # what looks like a title is the header
    _drop_titles(table, position)
    rows = table.rows
    if not is_certain and not _starts_with_header(rows):
        chosen = list(map(int, columns))
        top = [[row[at] for at in chosen if at < len(row)] for row in rows[:1000]]
        if is_certain := _starts_with_default_header(rows):
            guess = f"took {show(rows[0])} as a data frame's default headings"
            table.note(f"{guess}; if it is an edge, pass header=False.")
        elif not (all(top) and ends_are_numbers(top[1:]) and _starts_with_header(top)):
            return None
    header = Header(rows[0], table.lines[0], is_certain)
    table.drop_first(1)
    if not any(map(is_number, header.cells)):
        table.drop_repeats(header.cells)
    return header


def drop_counts(table: Table) -> None:
    """Many lists begin with `NODES`, `NODES EDGES` or `NODES NODES EDGES`."""
    if len(table.rows) < 4 or len(table.rows[0]) > 3 or not all(map(is_integer, table.rows[0])):
        return
    counts, body = list(map(int, table.rows[0])), table.rows[1:]
    if (len(counts) > 1 and counts[-1] != len(body)) or len(set(counts[:-1])) > 1:
        return
    if not all(len(row) > 1 and is_integer(row[0]) and is_integer(row[1]) for row in body):
        return
    names = {int(name) for row in body for name in row[:2]}
    widths, shown = set(map(len, body)), show(" ".join(table.rows[0]))
    if counts[0] not in (len(names), max(names), max(names) + 1) or len(widths) > 1:
        return
    # An adjacency list gives each node one row, and so can start with a short one.
    has_repeats = len({row[0] for row in table.rows}) < len(table.rows)
    if len(counts) not in widths and (len(counts) == 3 or has_repeats):
        table.note(f"skipped {shown} as the size of the graph.")
        table.drop_first(1)
    elif len(counts) == 2:
        doubt = f"{shown} could be an edge or the numbers of nodes and edges"
        advice = "If it counts them, pass header=True; if it is an edge, header=False."
        if not names.issuperset(counts):
            raise table.error(f"{doubt}. {advice}")
        table.note(f"{doubt}, and was read as an edge. {advice}")


def _position_of_names(table: Table, headings: list[str]) -> int | None:
    """The row that has the caller's headings, or else usual headings for the two ends."""
    for position, cells in enumerate(table.rows[:_TITLE_ROWS]):
        if set(headings).issubset(cells) if headings else _is_header_at(table, position):
            return position
    return None


def _starts_with_default_header(rows: Rows) -> bool:
    """pandas heads unnamed columns 0, 1 and R heads them V1, V2. Above words, they stand out."""
    width = len(rows[0])
    defaults = [str(at) for at in range(width)], [f"V{at + 1}" for at in range(width)]
    if len(rows) < 2 or width < 2 or rows[0] not in defaults:
        return False
    alike = re.compile(r"[-+.\d]+" if rows[0] == defaults[0] else r"\w\d+")
    return not any(alike.fullmatch(cell) for row in rows[1:] for cell in row[:2])


def _drop_titles(table: Table, count: int) -> None:
    """Drop rows above the header, and say so if one has the very shape of an edge."""
    for at, cells in enumerate(table.rows[:count]):
        is_prose = table.delimiter == SPACES or not all(cells) or any(" " in c for c in cells)
        if len(cells) == len(table.rows[-1]) and not is_prose:
            table.note(f"skipped {show(cells)} as a title.", at)
            break
    table.drop_first(count)


def named_ends(cells: list[str]) -> Ends | None:
    keys = [heading_key(cell) for cell in cells[:200]]
    for thing in ("", _THING):
        for pair in _END_WORDS:
            tails, heads = (
                [at for at, key in enumerate(keys) if re.fullmatch(f"{thing}({end}){thing}", key)]
                for end in pair
            )
            # In u,v,start,end the last two are times.
            if tails and heads and not (keys[tails[0]] == "start" and tails[0] > 1):
                return tails[0], heads[0]
    return None


def _is_header_at(table: Table, position: int) -> bool:
    """Nodes can be called "source" and "sink" too; then other rows use those names."""
    if not (ends := named_ends(cells := table.rows[position])):
        return False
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


def _commented_header(table: Table, headings: list[str]) -> Header | None:
    """SNAP and NumPy put the header in the last comment above the data."""
    above = [line for line in table.comments if table.rows and line < table.lines[0]]
    if not above:
        return None
    text = table.comments[above[-1]].lstrip("#%/ ")
    cells = [cell.strip() for cell in table.split(text)]
    if headings:
        return Header(cells, above[-1], True) if set(headings).issubset(cells) else None
    ends = named_ends(cells)
    # Prose such as "# edges from to" must not shift the columns.
    if not ends or len(cells) != len(table.rows[0]) or (min(ends) and table.delimiter == SPACES):
        return None
    return Header(cells, above[-1], True)


def _count_titles(table: Table) -> int:
    """How many rows stand above the header, or above the data if there is none."""
    top = table.rows[:_TITLE_ROWS]
    words = next((at for at, row in enumerate(top) if is_number(row[0] or row[-1])), 0)
    if words and ends_are_numbers(table.rows[words : words + 1000]):
        firsts = [cell for row in top[:words] for cell in row[:2] if cell]
        # Rows of words that share names, or mix in numbers, are edges among text names.
        is_data = all(len(row) == len(top[words]) for row in top[:words]) and (
            len(set(firsts)) < len(firsts) or any(map(is_number, firsts))
        )
        last = top[words - 1]
        fits = len(last) == len(top[words]) or (table.delimiter != SPACES and len(last) > 1)
        return 0 if is_data else words - fits
    lone = next((at for at, row in enumerate(top) if sum(map(bool, row)) > 1), 0)
    if lone and _starts_with_header(table.rows[lone:]):
        return lone
    is_prose = table.delimiter != SPACES and all(" " in row[0] for row in top[:lone])
    return lone if is_prose and all(len(row) > 1 for row in top[lone:]) else 0


def ends_are_numbers(rows: Rows) -> bool:
    return all(is_number(cell) for row in rows[:1000] for cell in row[:2] if cell)


def _starts_with_header(rows: Rows) -> bool:
    """Whether the first row differs in kind from the rest, or is made of usual headings."""
    if len(rows) < 2 or len(rows[0]) < 2:
        return False
    first, body = rows[0], [row for row in rows[1:1000] if row != rows[0]]
    if not first[0] and all(row[0] for row in body):
        return len(first) > 2  # The blank heading of a data frame's index.
    if any(map(is_number, first[:2])):
        return False
    over_numbers = []
    for column, cell in enumerate(first[:200]):
        values = [row[column] for row in body if column < len(row) and row[column]]
        is_word = cell and not is_number(cell) and not is_missing(cell)
        if is_word and values and all(map(is_number, values)):
            over_numbers.append(column)
    if any(at > 1 and is_data_heading(first[at]) for at in over_numbers):
        return True
    names = set(first[:2])
    if any(not names.isdisjoint(row) for row in rows if row != first):
        return False
    if len(over_numbers) > 1 or (over_numbers and len(body) > 2):
        return True
    # Headings such as person_a and person_b, unless the rows go on with person_c.
    left, right = map(heading_key, first[:2])
    stem = re.sub(r"[1a]$", "", left)
    if any(heading_key(cell).startswith(stem) for row in body for cell in row[:2]):
        return False
    is_pair = len(stem) > 2 and (left, right) in [(stem + a, stem + b) for a, b in ("12", "ab")]
    return is_pair or all(map(is_node_heading, first[:2])) or heads_neighbours(first[1])
