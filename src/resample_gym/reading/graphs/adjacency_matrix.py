"""Adjacency matrices in a table, with or without names above and beside them."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from resample_gym.reading.cells import is_missing, is_number, share
from resample_gym.reading.graphs.headers import named_ends
from resample_gym.reading.graphs.listing import Listing
from resample_gym.reading.source import BadFile, show
from resample_gym.reading.tables import Rows, Table, spread

MAX_MATRIX_NODES = 10_000
_WORDS = {"": 0.0, "false": 0.0, "true": 1.0}
_BINARY = re.compile(r"[01](\.0*(e\+00)?)?")
_MOST_TITLE_ROWS = 5
_SAMPLE_ROWS = 200


class _Square:
    """One way to see a table as a matrix. An absent list of names is empty."""

    def __init__(self, values: NDArray[np.float64], above: list[str], beside: list[str]) -> None:
        self.has_matching_names = bool(above) and set(above) == set(beside)
        if self.has_matching_names:
            column = {name: at for at, name in enumerate(above)}
            values = values[:, [column[name] for name in beside]]
        self.values, self.above, self.beside = values, above, beside
        self.is_bare = not above and not beside
        self.is_symmetric = np.array_equal(values, values.T)
        self.is_hollow = not values.diagonal().any()

    @property
    def is_certain(self) -> bool:
        """A few weighted edges can form a square too, so a small one needs more evidence."""
        values, size = self.values, len(self.values)
        if self.has_matching_names or size < 3:
            return self.has_matching_names
        is_binary = bool(np.isin(values, (0, 1)).all())
        if size == 3:
            has_words = bool(self.beside) and not any(map(is_number, self.beside))
            is_tidy = is_binary or self.is_symmetric or has_words
            return (self.is_hollow and is_tidy) or (is_binary and (self.is_bare or has_words))
        is_sparse = size > 4 and 2 * int(np.count_nonzero(values)) <= values.size
        is_dense = (self.is_symmetric or size > 20) and not self.could_list_nodes
        return self.is_hollow or is_binary or is_sparse or is_dense

    @property
    def could_list_nodes(self) -> bool:
        """A complete graph's adjacency list is square too, with every node in every row."""
        rows = np.sort(self.values, axis=1)
        return bool((rows == rows[0]).all() and np.diff(rows[0]).all())


def parse(table: Table, header: bool | None) -> Listing:
    if not (squares := list(_squares(table, header))):
        rule = "an adjacency matrix is a square of numbers, with or without distinct names"
        raise BadFile(f"{rule} above and beside it, but found {_shape(table)}.")
    return _listing(table, max(squares, key=lambda square: square.is_certain))


def recognise(table: Table, header: bool | None, least: int) -> Listing | None:
    """The graph, if the table has at least `least` columns and is certainly a matrix."""
    if not table.rows or max(map(len, table.rows[: _MOST_TITLE_ROWS + 1])) < least:
        return None
    found = _squares(table, header)
    squares = [each for each in found if each.has_matching_names or not named_ends(each.above)]
    if certain := next((square for square in squares if square.is_certain), None):
        return _listing(table, certain)
    for square in squares:
        size = len(square.values)
        if (size > 4 and not square.could_list_nodes) or (size > 2 and square.is_hollow):
            doubt = "this could be an adjacency matrix. If it is, pass format='matrix'"
            if square.is_hollow and square.is_bare:
                raise table.error(f"{doubt}; if each line is an edge, format='edgelist'.")
            table.note(f"{doubt}.")
            return None
    if _is_near_matrix(table):
        doubt = "this looks like an adjacency matrix, but"
        for at, row in enumerate(table.rows[1:], 1):
            if word := next((cell for cell in row[1:] if _value(cell) is None), None):
                raise table.error(f"{doubt} {show(word)} is not a number.", at)
        raise table.error(
            f"{doubt} {_shape(table)} are not a square under distinct names. Is it cut short, or "
            "has it totals? Save a two-mode or incidence matrix as an edge list."
        )
    return None


def _is_near_matrix(table: Table) -> bool:
    """As a list, a matrix with a flaw or a row of totals would have its cells taken for nodes."""
    rows = spread(table.rows, _SAMPLE_ROWS)
    width = max(map(len, rows))
    if len(rows) < 3 or width < 4 or named_ends(rows[0]):
        return False
    body = rows[1:-1] if len(rows) > 4 else rows[1:]
    seconds = [cell for row in body for cell in row[1:2]]
    cells = [cell for row in body for cell in row[1:]]
    is_wide = width > 4 or share(_BINARY.fullmatch, [row[0] for row in body]) > 0.9
    is_wide = is_wide and 2 * sum(len(row) > 3 for row in rows) > len(rows)
    is_binary = all(share(_BINARY.fullmatch, part) > 0.9 for part in (seconds, cells))
    is_sparse = width > 8 and all(2 * part.count("0") > len(part) for part in (seconds, cells))
    above = {cell for cell in rows[0] if cell and not is_number(cell)}
    beside = {row[end] for row in table.rows[1:] for end in (0, -1)}
    is_numeric = share(is_number, list(filter(None, cells))) > 0.5
    is_labelled = is_numeric and len(above & beside) > max(2, width // 2)
    return is_labelled or (is_wide and (is_binary or is_sparse))


def _shape(table: Table) -> str:
    widths = sorted(set(map(len, table.rows))) or [0]
    cells = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
    return f"{len(table.rows):,} rows of {cells} cells"


def _squares(table: Table, header: bool | None) -> Iterator[_Square]:
    top = table.rows[:_MOST_TITLE_ROWS]
    rows = table.rows[next((at for at, row in enumerate(top) if len(row) > 1), 0) :]
    if not rows or abs(len(rows[0]) - len(rows)) > 1:
        return
    for has_above in (True, False) if header is None else (header,):
        body = rows[has_above:]
        size = len(body)
        if not body or (has_above and len(rows[0]) not in (size, size + 1)):
            continue
        above = rows[0][-size:] if has_above else []
        corner = rows[0][0] if len(above) == size < len(rows[0]) else ""
        if is_number(corner) and not header:
            continue
        for has_beside in (True, False):
            beside = [row[0] for row in body] if has_beside else []
            if any(len(set(names) - {""}) < len(names) for names in (above, beside)):
                continue
            # Blank cells at the end of a row are gone, so only the names can show the shape.
            may_be_short = has_beside and set(above) == set(beside) and not rows[0][0]
            widths = {len(row) - has_beside for row in body}
            fits = widths == {size} or (may_be_short and max(widths) <= size)
            if not fits or (has_above and len(rows[0]) > size + has_beside):
                continue
            if size > MAX_MATRIX_NODES:
                raise BadFile(f"the matrix has more rows than the limit of {MAX_MATRIX_NODES:,}.")
            if (values := _values([row[has_beside:] for row in body])) is not None:
                yield _Square(values, above, beside)


def _value(cell: str) -> float | None:
    if is_number(cell):
        return float(cell.replace(",", "."))
    return 0.0 if is_missing(cell) else _WORDS.get(cell.lower())


def _values(rows: Rows) -> NDArray[np.float64] | None:
    numbers = {cell: _value(cell) for cell in set().union(*rows)}
    if None in numbers.values():
        return None
    values = np.zeros((len(rows), len(rows)))
    for at, row in enumerate(rows):
        values[at, : len(row)] = list(map(numbers.__getitem__, row))
    return values


def _listing(table: Table, square: _Square) -> Listing:
    above, beside, directed = square.above, square.beside, not square.is_symmetric
    listing = Listing("an adjacency matrix", beside or above or range(len(square.values)), directed)
    if above and beside and not square.has_matching_names:
        if _only_count(beside) and not _only_count(above):
            listing.names = above
        if directed or not square.is_hollow:
            if not _only_count(above) and not _only_count(beside) and not _alike(above, beside):
                stranger = next(name for name in beside if name not in above)
                raise BadFile(
                    f"the matrix has a row {show(stranger)} and no such column. Give rows and "
                    "columns the same names, or save a two-mode matrix as an edge list."
                )
            table.source.note("Its rows and columns are named differently; matched them in order.")
    cells = square.values if directed else np.triu(square.values)
    listing.links[directed].extend(np.argwhere(cells).ravel().tolist())
    return listing


def _only_count(names: list[str]) -> bool:
    """Whether these are a program's own labels: 0, 1, 2 or V1, V2, V3."""
    numbers = [name.lstrip("VX") for name in names]
    return any(numbers == [str(first + at) for at in range(len(names))] for first in (0, 1))


def _alike(above: list[str], beside: list[str]) -> bool:
    """R writes the column of the row "Bo Li" as Bo.Li, and that of "7" as X7."""
    columns, rows = ([re.sub(r"^X|\W", "", name) for name in names] for names in (above, beside))
    return columns == rows
