"""Formats that declare n nodes and give them by number: DIMACS, Matrix Market, Pajek and METIS.

SciPy and NetworkX read two of them, but not as many publishers write them.
"""

import re
from collections.abc import Iterator
from itertools import chain, compress

import numpy as np

from resample_gym.reading.graphs.listing import Listing, node_count, whole_number
from resample_gym.reading.source import BadFile, Source, show
from resample_gym.reading.tables import OPEN_QUOTE

_BANNER = re.compile(
    r"^[ \t]*%+[ \t]*MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)\b",
    re.IGNORECASE | re.MULTILINE,
)
_PAJEK_LABEL = re.compile(r'\s*\S+\s+(?:"([^"]*)"|([^\s"]\S*))')
_PAJEK_LINKS = {"*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"}
_PAJEK_EXTRAS = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}
_METIS_SUFFIXES = (".graph", ".metis", ".chaco", ".mgraph")
_METIS_COUNTS = re.compile(r"([0-9]{1,9})\s+([0-9]{1,12})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")
_FIRST_LINE = re.compile(r"^[^\S\n]*([^\s%#].*)", re.MULTILINE)


def _rows(source: Source) -> Iterator[tuple[int, str, list[str]]]:
    """The number, the text and the words of each line that is no comment. Errors name that line."""
    for line, text in enumerate(source.text.split("\n"), 1):
        if (words := text.split()) and words[0][0] not in "%#":
            source.line = line
            yield line, text, words
    source.line = None


def _node(word: str, count: int) -> int:
    number = whole_number(word, "a node")
    if not 1 <= number <= count:
        raise BadFile(f"node {number} is outside the declared range, 1 to {count}.")
    return number - 1


def _pair(words: list[str], count: int) -> tuple[int, int]:
    if len(words) < 2:
        raise BadFile("an edge needs two nodes. Is the file cut short?")
    return _node(words[0], count), _node(words[1], count)


def _is_nonzero(word: str) -> bool:
    try:
        return float(word) != 0
    except ValueError:
        raise BadFile(f"{show(word)} is not a number.") from None


def _miscount(declared: int, found: int, things: str, line: int, lead: str = "") -> BadFile:
    advice = "Is the file cut short?" if found < declared else "Correct the count."
    cause = f"{lead}this line calls for {declared:,} {things}, but {found:,} follow."
    return BadFile(f"{cause} {advice}", line)


def parse_dimacs(source: Source) -> Listing:
    """A problem line with the counts, then a line for each edge or arc."""
    listing = Listing("DIMACS")
    problem_line = declared = count = 0
    for line, _, words in _rows(source):
        kind = words[0].lower()
        if kind in ("e", "a") and problem_line:
            listing.links[kind == "a"].extend(_pair(words[1:], count))
        elif kind == "p" and not problem_line and len(words) == 4:
            problem_line, count = line, node_count(words[2])
            declared = whole_number(words[3], "the number of edges")
            listing.names = range(1, count + 1)
            listing.says_directed = words[1].lower() in ("sp", "max", "min", "asn")
        elif kind.isdigit() and problem_line and len(words) == 2:
            listing.edges.extend(_pair(words, count))  # The PACE challenges leave out the "e".
        elif kind.startswith("c") or kind in ("n", "v", "d", "x"):
            continue
        elif problem_line or kind == "p" or (len(kind) == 1 and words[-1].isdigit()):
            # Only a title may stand above the problem line.
            expected = "an 'e' or 'a' line" if problem_line else "'p edge NODES EDGES'"
            raise BadFile(f"expected {expected} but found {show(' '.join(words))}.")
    if not problem_line:
        raise BadFile("a DIMACS file needs a line 'p edge NODES EDGES'.", 1)
    found = (len(listing.arcs) + len(listing.edges)) // 2
    edges = zip(listing.edges[::2], listing.edges[1::2], strict=True)
    if found != declared and (listing.arcs or declared != len(set(map(frozenset, edges)))):
        # Some published instances count each edge from both of its ends.
        if listing.arcs or declared != 2 * found:
            raise _miscount(declared, found, "edges", problem_line)
        source.note(f"declares {declared:,} edges, twice the number listed.", problem_line)
    return listing


def parse_matrix_market(source: Source) -> Listing:
    if not (banner := _BANNER.search(source.text[:2000])):
        cause = "expected a banner such as '%%MatrixMarket matrix coordinate pattern symmetric'."
        raise BadFile(f"{cause} If this is a plain edge list, pass format='edgelist'.", 1)
    layout, field, symmetry = map(str.lower, banner.groups())
    rows, above = _rows(source), source.text.count("\n", 0, banner.start())
    line, _, size = next((row for row in rows if row[0] > above), (above + 1, "", []))
    if len(size) != (3 if layout == "coordinate" else 2):
        raise BadFile(f"expected the matrix's size but found {show(' '.join(size))}.", line)
    count, directed = node_count(size[0]), symmetry == "general"
    if count != node_count(size[1]):
        raise BadFile(f"a graph's matrix is square, not {size[0]} by {size[1]}.")
    listing = Listing("Matrix Market", range(1, count + 1), directed)
    links = listing.links[directed]
    if layout == "array":
        # It is listed by column, and a symmetric one lists a triangle.
        gap = int(symmetry == "skew-symmetric")
        cells = ((i, j) for j in range(count) for i in range(0 if directed else j + gap, count))
        values = [any(map(_is_nonzero, words)) for _, _, words in rows]
        links.extend(chain.from_iterable(compress(cells, values)))
        declared = count**2 if directed else count * (count + 1) // 2 - gap * count
        found = len(values)
    else:
        declared = whole_number(size[2], "the number of entries")
        for _, _, words in rows:
            links.extend(_pair(words, count))
            if len(words) > (4 if field == "complex" else 3):
                raise BadFile(f"{show(' '.join(words))} is too long for one entry.")
        found = len(links) // 2
    if found != declared:
        raise _miscount(declared, found, "entries", line)
    return listing


def parse_pajek(source: Source) -> Listing:
    """The vertices, then sections of edges, arcs, lists or a matrix."""
    listing, section, count, first_mode = Listing("Pajek"), "", 0, 0
    labels: dict[int, str | None] = {}
    matrices: list[tuple[int, list[bool]]] = []
    for line, text, words in _rows(source):
        if words[0].startswith("*"):
            if words[0].lower() == "*vertices" and section in _PAJEK_EXTRAS:
                continue
            section = words[0].lower()
            if section in ("*network", "*vertices") and listing.names:
                raise BadFile("a second network starts here. Keep one to a file.")
            if section == "*vertices":
                count = node_count("".join(words[1:2]))
                first_mode = node_count(words[2]) if len(words) > 2 else 0
                listing.names = range(1, count + 1)
            elif section == "*matrix":
                matrices.append((line, []))
            elif section not in {"*network", *_PAJEK_LINKS, *_PAJEK_EXTRAS}:
                raise BadFile(f"{show(words[0])} is not a Pajek section.")
        elif section == "*vertices":
            node, label = _node(words[0], count), _PAJEK_LABEL.match(text)
            if node in labels:
                raise BadFile(f"vertex {node + 1} is declared twice.")
            if len(words) > 1 and not label:
                raise BadFile(OPEN_QUOTE)
            labels[node] = label[1] or label[2] if label else None
        elif section in ("*arcs", "*edges"):
            ends = words[1:] if words[0].endswith(":") else words  # "2:" names a relation.
            listing.links[section == "*arcs"].extend(_pair(ends, count))
        elif section in ("*arcslist", "*edgeslist"):
            tail, *heads = (_node(word, count) for word in words)
            for head in heads:
                listing.links[section == "*arcslist"].extend((tail, head))
        elif section == "*matrix":
            matrices[-1][1].extend(map(_is_nonzero, words))
    if not listing.names:
        raise BadFile("a Pajek file needs a line '*Vertices N', with N at least 1.", 1)
    # A two-mode matrix has a row for each node of one mode and a column for each of the other.
    height, width = first_mode or count, count - first_mode
    for line, cells in matrices:
        if len(cells) != height * width:
            raise _miscount(height * width, len(cells), "matrix cells", line)
        for at in compress(range(len(cells)), cells):
            listing.links[not first_mode].extend((at // width, first_mode + at % width))
    # Pajek writes both headings, so an empty *Arcs means directed only if it stands alone.
    listing.says_directed = section.startswith("*arcs") and not listing.edges
    listing.use_labels([labels[node] for node in sorted(labels)])
    return listing


class Metis:
    """METIS, Chaco and DIMACS10: the counts, then on line i the neighbours of node i."""

    def __init__(self, source: Source) -> None:
        first = _FIRST_LINE.search(source.text)
        self.line = source.text.count("\n", 0, first.start()) + 1 if first else 1
        self.counts = first and _METIS_COUNTS.fullmatch(first[1].strip())
        self.text, self.is_named_so = source.text, source.suffix in _METIS_SUFFIXES

    def node_lines(self) -> list[tuple[int, str]]:
        """The lines below the counts. A blank one is a node without edges."""
        lines = enumerate(self.text.removesuffix("\n").split("\n")[self.line :], self.line + 1)
        return [row for row in lines if not row[1].lstrip().startswith(("%", "#"))]

    def recognise(self) -> Listing | None:
        """The graph, if the counts fit and each edge is listed at both ends. No list does that."""
        if not self.counts or not (int(self.counts[2]) or self.is_named_so):
            return None
        count, rows = int(self.counts[1]), self.node_lines()
        # Editors trim the blank lines of the last nodes, but a few edges must not pass for that.
        is_short = len(rows) < count and not self.is_named_so
        if is_short and (2 * len(rows) < count or all(len(text.split()) == 2 for _, text in rows)):
            return None
        try:
            return self.parse()
        except BadFile:
            return None

    def is_likely(self) -> bool:
        """Whether a file that is no list is best explained as a broken METIS file."""
        if not self.counts:
            return False
        rows = [text.split() for _, text in self.node_lines()]
        widths = set(map(len, rows))
        lists_edges = len(rows) == int(self.counts[2]) and widths == {2}
        if lists_edges or not all(word.isdecimal() for row in rows for word in row):
            return False
        return self.is_named_so or (len(widths) > 2 and len(rows) <= int(self.counts[1]) + 1)

    def parse(self) -> Listing:
        if not (counts := self.counts):
            raise BadFile("a METIS file starts with 'NODES EDGES [FMT [NCON]]'.", self.line)
        count, declared, rows = node_count(counts[1], self.line), int(counts[2]), self.node_lines()
        has_size, has_weights, is_weighted = (flag == "1" for flag in (counts[3] or "").zfill(3))
        skipped = has_size + has_weights * max(int(counts[4] or 1), 1)
        while rows and not rows[-1][1].strip():
            rows.pop()
        if len(rows) > count:
            raise _miscount(count, len(rows), "nodes", self.line, "as METIS, ")
        # DIMACS10 marks a multigraph with 100, where METIS means that each line starts with a size.
        if counts[3] == "100" and sum(len(text.split()) for _, text in rows) == 2 * declared:
            skipped = 0

        lists = [_neighbours(*row, skipped, is_weighted) for row in rows]
        tails = np.repeat(np.arange(len(rows)), list(map(len, lists)))
        heads = np.fromiter(chain.from_iterable(lists), np.int64)
        base = int(not (heads == 0).any() or (heads == count).any())
        heads -= base
        if (outside := (heads < 0) | (heads >= count)).any():
            at = outside.argmax()
            cause = f"node {heads[at] + base} is outside the declared range, 1 to {count}."
            raise BadFile(f"as METIS, {cause}", rows[tails[at]][0])
        if (lonely := ~np.isin(heads * count + tails, tails * count + heads)).any():
            tail, head = tails[lonely.argmax()], heads[lonely.argmax()]
            cause = f"node {tail + base} lists {head + base}, which does not list it back."
            advice = " Is the file cut short?" if head >= len(rows) else ""
            raise BadFile(f"as METIS, {cause}{advice}", rows[tail][0])
        pairs = np.stack((tails, heads), axis=1)[tails <= heads]
        # Publishers differ on whether an edge or a loop counts once or twice.
        if declared not in (len(pairs), len(heads), len(heads) // 2):
            raise _miscount(declared, len(pairs), "edges", self.line, "as METIS, ")
        listing = Listing("METIS", range(base, count + base))
        listing.edges.extend(pairs.ravel().tolist())
        return listing


def _neighbours(line: int, text: str, skipped: int, weighted: bool) -> list[int]:
    words = text.split()
    if len(words) < skipped or (weighted and (len(words) - skipped) % 2):
        raise BadFile(f"as METIS, {show(text)} lacks a weight that FMT calls for.", line)
    return [whole_number(word, "a node", line) for word in words[skipped :: 1 + weighted]]
