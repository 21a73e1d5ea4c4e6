"""Where the ends of an edge list are: which delimiter parts them, and which columns hold them."""

import math
import operator
import re
from collections.abc import Set as AbstractSet
from itertools import dropwhile, pairwise
from typing import NamedTuple

from resample_gym.reading import tables
from resample_gym.reading.cells import heading_key, is_integer, is_number
from resample_gym.reading.graphs import headers
from resample_gym.reading.graphs.headers import Columns, Ends, Header, are_paired, show_at
from resample_gym.reading.source import BadFile, Source, show
from resample_gym.reading.tables import SPACES, Rows, Table

_SAMPLE_LINES = 20_000
_MOST_COLUMNS = 8
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([ T].*)?|\d\d?:\d\d.*")
_TIME_HEADING = re.compile(r"t|ts|step|tick|frame|epoch|day|hour|when|\w*(time|date)\w*")
_EARLIEST_UNIX_TIME = 10**8
_DOUBT = "split the lines at {0!r}; if {1!r} separates the nodes, pass delimiter={1!r}."


class Rival(NamedTuple):
    """Columns that look more like the ends than the first two, and whether that is certain."""

    ends: Ends
    wins: bool


def argument(ends: Ends) -> str:
    """Spelled so that it serves in Python and on a command line."""
    return f"columns=[{ends[0]},{ends[1]}]"


def overlap(tails: AbstractSet[str], heads: AbstractSet[str]) -> float:
    """The share of names that occur in both columns. Ends share names, and other columns do not."""
    both = len(tails & heads)
    return both / max(len(tails) + len(heads) - both, 1)


def better_delimiter(table: Table) -> str | None:
    """Another delimiter, if names recur at both ends with it and hardly do with the table's."""
    mark = table.delimiter
    if mark == SPACES or not table.rows or headers.named_ends(table.rows[0]):
        return None
    if (usual := _overlap_of_ends(tables.spread(table.rows, _SAMPLE_LINES))) >= 0.25:
        return None
    text = table.source.text.split("\n")
    # Of several rows, the first may be a title. Edge data in braces holds marks of its own.
    numbers = tables.spread(table.lines[len(table.lines) > 3 :], _SAMPLE_LINES)
    lines = [text[number - 1].partition("{")[0] for number in numbers]
    for rival in (tables.DELIMITERS + SPACES).replace(mark, ""):
        if not all(rival in re.sub(r'"[^"]*"', "x", line).strip() for line in lines):
            continue
        try:
            rows = tables.read_table(Source(table.source.path, "\n".join(lines)), rival).rows
        except BadFile:
            continue
        shared, is_regular = _overlap_of_ends(rows), len(set(map(len, rows))) == 1
        is_in_names = 2 * sum(_both_ends_hold(mark, row) for row in rows) > len(rows)
        is_better = shared > 4 * usual and (is_in_names or (is_regular and shared >= 0.25))
        # Names hardly ever hold a tab, and the words of "Li Wei Ming,Club" recur as well.
        may_be_words = rival == SPACES and not all(is_number(c) for row in rows for c in row[2:])
        if is_better and mark != "\t" and (is_in_names or not may_be_words):
            if not is_in_names:
                table.note(_DOUBT.format(rival, mark))
            return rival
        is_plausible = is_in_names or (rival != SPACES and mark != "\t")
        if is_better or (is_plausible and is_regular and shared >= usual):
            table.note(_DOUBT.format(mark, rival))
            break
    return None


def _both_ends_hold(mark: str, row: list[str]) -> bool:
    return len(row) > 1 and row[0].strip(mark).count(mark) == row[1].strip(mark).count(mark) > 0


def _overlap_of_ends(rows: Rows) -> float:
    return overlap({row[0] for row in rows}, {row[1] for row in rows if len(row) > 1})


def given_ends(table: Table, columns: Columns, header: Header | None) -> Ends:
    cells = header.cells if header else []
    tail, head = (cells.index(each) if isinstance(each, str) else each for each in columns)
    if tail == head:
        raise BadFile(f"columns={show(columns)} names one column twice.")
    lists_neighbours = head == len(cells) - 1 and headers.heads_neighbours(cells[-1])
    last, width = max(tail, head), max(map(len, table.rows), default=math.inf)
    if last >= width and not lists_neighbours:
        cause = f"there is no column {last}: the rows have {width}, and columns counts from 0."
        raise table.error(cause)
    return tail, head


def ends_by_headings(table: Table, header: Header) -> Ends:
    cells = header.cells
    nodes = [at for at, cell in enumerate(cells) if not headers.is_data_heading(cell)]
    if ends := headers.named_ends(cells):
        # In person,company,from,to the last two are dates.
        if heading_key(cells[ends[0]]) == "from" and len(nodes) > 1 and nodes[1] < min(ends):
            _note_choice(table, header, ends, (nodes[0], nodes[1]))
        return ends
    if len(nodes) > 2 and heading_key(cells[nodes[0]]) == "id":
        names = [row[nodes[0]] for row in table.rows if len(row) > nodes[0]]
        nodes = nodes[len(set(names)) == len(names) :]
    if len(nodes) < 2:
        cause = f"{show(cells)} lacks two columns of nodes. If it has them, name them in columns=."
        raise BadFile(cause, header.line)
    ends = nodes[0], nodes[1]
    is_plain = all(headers.is_node_heading(cells[at]) for at in ends)
    if len(nodes) == 2:
        is_clear = is_plain or header.is_certain or headers.ends_are_numbers(table.rows)
        if len(cells) == 2 and not is_clear:
            doubt = f"took {show(*cells)} as the headings; if they are an edge, pass header=False."
            table.source.note(doubt, header.line)
        return ends
    # In t,i,j the pair shows that t is a time. In s,t it is not.
    untimed = list(dropwhile(lambda at: _TIME_HEADING.fullmatch(heading_key(cells[at])), nodes))
    if len(untimed) > 1 and are_paired(cells[untimed[0]], cells[untimed[1]]):
        return untimed[0], untimed[1]
    rival = rival_ends(table) if ends == (0, 1) and not is_plain else None
    pairs = (pair for pair in pairwise(nodes[1:]) if are_paired(*(cells[at] for at in pair)))
    other = rival.ends if rival else next(pairs, None)
    if rival and rival.wins and max(rival.ends) < len(cells):
        ends, other = rival.ends, ends
    _note_choice(table, header, ends, other)
    return ends


def _note_choice(table: Table, header: Header, ends: Ends, other: Ends | None) -> None:
    advice = "if other columns hold them, name those in columns="
    if other and max(other) < len(header.cells):
        advice = f"if {show_at(header.cells, other)} hold them, pass {argument(other)}"
    choice = f"took {show_at(header.cells, ends)} as the headings of the ends"
    table.source.note(f"{choice}; {advice}.", header.line)


def ends_by_values(table: Table, rival: Rival | None) -> Ends:
    if rival is None:
        return 0, 1
    ends, other, doubt = (0, 1), rival.ends, "other columns could hold the nodes"
    if rival.wins:
        ends, other, doubt = other, ends, "the first column looks like times or row numbers"
    taken, left = (show_at(table.rows[0], pair) for pair in (ends, other))
    table.note(f"{doubt}. Took {taken} as the edge; if it is {left}, pass {argument(other)}.")
    return ends


def rival_ends(table: Table) -> Rival | None:
    """Ends share their names over the whole file, and seldom within one row."""
    width = min(min(map(len, table.rows), default=0), _MOST_COLUMNS)
    if width < 3 or len(table.rows) < 2:
        return None
    columns = [[row[at] for row in table.rows] for at in range(width)]
    names = list(map(set, columns))
    usual = overlap(names[0], names[1])
    for tail, head in [(1, 2), (0, 2), *pairwise(range(2, width))]:
        shared = overlap(names[tail], names[head])
        if shared < 0.1:
            continue
        loops = sum(map(operator.eq, columns[tail], columns[head])) / len(table.rows)
        if shared > 4 * usual and loops <= 0.1:
            wins = tail > 0 and shared >= 0.25 and _is_log(columns, tail, loops)
            return Rival((tail, head), wins)
        if tail == 1 and shared >= 0.5 and not loops and _may_count_rows_or_steps(*columns[:2]):
            return Rival((tail, head), wins=False)
    return None


def _is_log(columns: Rows, tail: int, loops: float) -> bool:
    """Whether the first column says when or in which order, and so cannot hold nodes."""
    firsts, tails, heads = columns[0], columns[tail], columns[tail + 1]
    if all(all(map(_DATE_OR_TIME.fullmatch, set(column))) for column in columns[:tail]):
        return True
    if tail > 1 or len(set(firsts)) < 3 or not all(map(is_number, set(firsts))):
        return False
    if not all(map(is_integer, set(firsts))):
        return not loops and _ascend(firsts)
    times = sorted(map(int, set(firsts)))
    if _ascend(firsts) and times[0] >= _EARLIEST_UNIX_TIME:
        return True
    ticks = len(times) > 5 and math.gcd(*(time - times[0] for time in times)) > 2
    meet_again = 2 * len(set(zip(tails, heads, strict=True))) <= len(tails)
    are_words = not any(map(is_number, set(tails)))
    return not loops and (ticks or (_ascend(firsts) and (meet_again or are_words)))


def _may_count_rows_or_steps(firsts: list[str], seconds: list[str]) -> bool:
    """An edge list in order also ascends, but it repeats first nodes and does not repeat pairs."""
    if len(firsts) < 10 or not all(map(is_integer, set(firsts))) or not _ascend(firsts):
        return False
    pairs = {pair for pair in zip(firsts, seconds, strict=True) if pair[0] != pair[1]}
    return len(set(firsts)) == len(firsts) or len(pairs) < len(firsts)


def _ascend(numbers: list[str]) -> bool:
    values = (float(number.replace(",", ".")) for number in numbers)
    return all(earlier <= later for earlier, later in pairwise(values))


def refuse_marker_column(table: Table) -> None:
    """In rows such as `a -> b`, `a knows b` and `e 1 2`, the first two cells are not the ends."""
    widths = set(map(len, table.rows))
    if min(widths, default=0) < 3:
        return
    if all(len({row[at] for row in table.rows[:100]}) > 3 for at in (0, 1)):
        return
    firsts, seconds, thirds = ({row[at] for row in table.rows} for at in range(3))
    for markers, tails, ends in ((seconds, firsts, (0, 2)), (firsts, seconds, (1, 2))):
        if len(markers) > 3 or "" in markers or not markers.isdisjoint(tails | thirds):
            continue
        is_symbol = not any(re.search(r"\w", marker) for marker in markers)
        links_up = len(markers) < len(table.rows) and not tails.isdisjoint(thirds)
        if is_symbol or (links_up and not any(map(is_number, markers))):
            advice = "Write one edge a line."
            if len(widths) == 1:
                advice = f"If so, pass {argument(ends)}; if it is a node, {argument((0, 1))}."
            cause = f"{show(min(markers))} looks like a kind of edge rather than a node. {advice}"
            raise table.error(cause)
