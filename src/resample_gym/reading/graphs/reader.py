"""`read_graph`: recognise a file's format, parse it and build a simple graph."""

import gc
import logging
import os
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from resample_gym.errors import InputError
from resample_gym.options import choice
from resample_gym.reading.graphs import by_id, by_number
from resample_gym.reading.graphs.headers import Columns
from resample_gym.reading.graphs.listing import Listing, counted
from resample_gym.reading.graphs.table_formats import TABLE_FORMATS, parse_table
from resample_gym.reading.source import BadFile, Source, opened, show
from resample_gym.reading.tables import COMMENT_MARKS, SPACES

if TYPE_CHECKING:
    import networkx as nx

_PARSERS: dict[str, Callable[[Source], Listing]] = {
    "metis": lambda source: by_number.Metis(source).parse(),
    "json": by_id.parse_node_link,
    "mtx": by_number.parse_matrix_market,
    "dimacs": by_number.parse_dimacs,
    "pajek": by_number.parse_pajek,
    "gml": by_id.parse_gml,
    **dict.fromkeys(("graphml", "gexf"), lambda source: by_id.Xml(source).parse()),
}
# Tried in order on the start of the file, less its blank lines and comments.
_SIGNATURES = {
    "graphml": r"<(\?xml|!|(\w+:)?(graphml|gexf|html)\b)",
    "pajek": r"(.*\n){0,3}\*(vertices|network)\b",
    "dimacs": r"(.*\n){0,3}(c\b.*\n)*p\s+(edges?|col|clq|sp|max|min|asn|tw|cep|ds)\s+\d+\s+\d+$",
    "gml": r"(\w+\s+(\"[^\"]*\"|[\w.]+)\s+){0,9}graph\s*\[",
    "json": r"\{\s*[\"}]|\[\s*[\[{]",
}
# These formats always carry a signature, so a file that lacks it is broken, not a list.
_SUFFIXES = {
    ".mtx": "mtx", ".col": "dimacs", ".clq": "dimacs", ".dimacs": "dimacs", ".paj": "pajek",
    ".gml": "gml", ".graphml": "graphml", ".gexf": "gexf", ".xml": "graphml",
}  # fmt: skip
_OTHER_FORMATS = {
    "Graphviz DOT": r"(strict\s+)?(di)?graph(\s+(\w+|\"[^\"]*\"))?\s*\{",
    "Rocketfuel .cch": r"-?\d+ @\S+\s.*\(\d+\).*->",
    "UCINET DL": r"dl[\s,]+n\s*=",
}
# A command line trims a space away, and a tab is hard to type there.
_DELIMITER_WORDS = {"": SPACES, "space": SPACES, r"\s+": SPACES, "tab": "\t", r"\t": "\t"}


def read_graph(
    path: str | os.PathLike[str],
    directed: bool | None = None,
    *,
    format: str | None = None,
    encoding: str | None = None,
    columns: Sequence[int | str] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
) -> "nx.Graph | nx.DiGraph":
    """Read a graph file as a simple graph with every declared node, in the file's order.

    The result is a `DiGraph` if `directed` is true, or if it is `None` and the file says that it
    is directed. Names become ints if all are plain integers. Weights and attributes are not kept.
    One `FileWarning` reports dropped self-loops and duplicates, and anything that was guessed.

    Everything is recognised from the content, and the other arguments override that:

    - `format`: edgelist, adjlist, matrix, metis, json, mtx, dimacs, pajek, gml, graphml or gexf.
    - `encoding`: a name that Python knows, such as "cp1250".
    - `columns`: the two that hold an edge's ends, as headings or as positions counted from 0.
    - `delimiter`: what separates a table's cells. " " stands for any run of spaces and tabs.
    - `header`: whether a table's first row is a header.
    """
    if not isinstance(directed, Hashable) or directed not in (None, True, False):
        raise InputError(f"directed must be True, False or None, not {show(directed)}.")
    if format is not None:
        choice("graph format", format, [*TABLE_FORMATS, *_PARSERS])
    if encoding is not None and not isinstance(encoding, str):
        raise InputError(f"encoding must be a name such as 'cp1252', not {show(encoding)}.")
    # Not 0 or 1: to pandas, header=0 means that there is one.
    if header is not None and not isinstance(header, bool | np.bool_):
        raise InputError(f"header must be True, False or None, not {show(header)}.")
    header = None if header is None else bool(header)
    ends = () if columns is None else _checked_columns(columns)
    delimiter = None if delimiter is None else _checked_delimiter(delimiter)
    if header is False and any(isinstance(end, str) for end in ends):
        raise InputError("columns names headings, but header=False says that there are none.")
    with opened(path, encoding) as source, _collector_paused():
        listing = _parse(source, format or _recognise(source), ends, delimiter, header)
        graph = listing.simple_graph(source, directed)
    _log_summary(source, listing, graph)
    return graph


def _checked_columns(columns: Any) -> Columns:
    pair = columns.tolist() if isinstance(columns, np.ndarray) else columns
    if isinstance(columns, str):
        words = [word.strip(" '\"") for word in columns.strip("[]() ").split(",")]
        pair = [int(word) if word.isdecimal() and len(word) < 10 else word for word in words]
    if isinstance(pair, list | tuple | range) and len(pair) == 2 and all(map(_is_column, pair)):
        tail, head = (each.strip() if isinstance(each, str) else int(each) for each in pair)
        if tail != head:
            return tail, head
    rule = "columns must be two different headings, or positions counted from 0, such as [1,2]"
    raise InputError(f"{rule}, not {show(columns)}.")


def _is_column(value: Any) -> bool:
    if isinstance(value, str):
        return bool(value.strip())
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 10**9


def _checked_delimiter(delimiter: Any) -> str:
    if isinstance(delimiter, str):
        marks = _DELIMITER_WORDS.get(delimiter, delimiter).strip(" ") or SPACES
        if not any(mark.isalnum() or mark in '"\r\n\0' for mark in marks):
            return marks
    rule = "delimiter must be punctuation such as ',', or 'space' or 'tab'"
    raise InputError(f"{rule}, not {show(delimiter)}.")


def _recognise(source: Source) -> str | None:
    """The format, if it has a signature. Tables and METIS have none."""
    head = source.text[: 2**20]
    if re.search(r"^[ \t]*%+[ \t]*MatrixMarket\s+(matrix|vector)", head[:2000], re.I | re.M):
        return "mtx"
    lines = map(str.strip, head.split("\n"))
    head = "\n".join(line for line in lines if line and not line.startswith(COMMENT_MARKS))
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.IGNORECASE | re.MULTILINE):
            return name
    for name, signature in _OTHER_FORMATS.items():
        if re.match(signature, head, re.IGNORECASE):
            raise BadFile(f"{name} graphs are not read. Save it as GraphML or an edge list.")
    return _SUFFIXES.get(source.suffix)


def _parse(
    source: Source, format: str | None, columns: Columns, delimiter: str | None, header: bool | None
) -> Listing:
    if columns and format not in (None, "edgelist"):
        raise BadFile(f"columns is for edge lists, and the format is {format}.")
    if format in _PARSERS:
        if delimiter or header is not None:
            raise BadFile(f"delimiter and header are for tables, and the format is {format}.")
        return _PARSERS[format](source)
    if format or columns or header is False:
        return parse_table(source, "edgelist" if columns else format, columns, delimiter, header)
    metis = by_number.Metis(source)
    try:
        return metis.recognise() or parse_table(source, None, columns, delimiter, header)
    except InputError:
        if not metis.is_likely():
            raise
    source.notes.clear()
    return metis.parse()  # for its error, since advice about lists would mislead


def _log_summary(source: Source, listing: Listing, graph: "nx.Graph") -> None:
    logger = logging.getLogger("resample_gym")
    if logger.isEnabledFor(logging.INFO):
        kind, link = ("directed edge", " -> ") if graph.is_directed() else ("edge", " - ")
        size = f"{counted(len(graph), 'node')} and {counted(graph.number_of_edges(), kind)}"
        edge = next(iter(graph.edges), None)
        sample = f", such as {link.join(map(show, edge))}" if edge else ""
        logger.info("Read %s as %s: %s%s.", source.path, listing.format, size, sample)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of new containers, none of them garbage, would set off scan after scan."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
