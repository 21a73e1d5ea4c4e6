"""Formats that declare each node by an id, in any order: GML, GraphML, GEXF and node-link JSON.

NetworkX's GML reader refuses parallel edges, repeated labels and any text beyond ASCII. XML is
streamed through expat, which gives line numbers and can refuse entities.
"""

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.parsers import expat

from resample_gym.reading.graphs.listing import Listing
from resample_gym.reading.source import BadFile, Source, show
from resample_gym.reading.tables import OPEN_QUOTE

Node = tuple[str | None, int | None]  # its id and its line
Link = tuple[Any, Any, bool | None, int | None]  # its ends' ids, any direction, and its line

_SECOND_GRAPH = "a second graph starts here. Keep one to a file."
_GML_TOKEN = re.compile(r'\n|"[^"]*"|#.*|[\[\]"]|[^\s\[\]"]+')
_GML_KEY = re.compile(r"[^\W\d][\w.-]*")
_GML_REFERENCE = re.compile(r"&#?\w{1,12};")
_GML_KEPT = {"id", "label", "source", "target", "directed"}
_TRUTHS = {"0": False, "1": True, "false": False, "true": True}
_XML_DIRECTIONS = _TRUTHS | {"directed": True, "undirected": False, "mutual": False}
# Each format's name, and its attributes for the direction of the whole graph and of one edge.
_XML_FORMATS = {
    "graphml": ("GraphML", "edgedefault", "directed"),
    "gexf": ("GEXF", "defaultedgetype", "type"),
}
# Anything else, such as a drawing inside <data>, may have nodes and edges of its own.
_XML_STRUCTURE = {"graph", "nodes", "edges", "node", "edge", "hyperedge"}
_CUSTOM_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;]+;")


def resolve(
    format: str, nodes: Iterable[Node], links: Iterable[Link], default: bool | None
) -> Listing:
    """Join the links to the nodes. `default` is the direction of those that state none."""
    positions: dict[str, int] = {}
    for name, line in nodes:
        if not name or name in positions:
            cause = f"the node {show(name)} is declared twice." if name else "a node has no id."
            raise BadFile(cause, line)
        positions[name] = len(positions)
    listing = Listing(format, list(positions), default)
    for tail, head, directed, line in links:
        if not tail or not head:
            raise BadFile(f"an edge has no {'target' if tail else 'source'}.", line)
        try:
            pair = positions[tail], positions[head]
        except KeyError as error:
            cause = f"an edge ends at {show(*error.args)}, which is not a declared node."
            raise BadFile(cause, line) from None
        listing.links[default if directed is None else directed].extend(pair)
    return listing


def parse_gml(source: Source) -> Listing:
    nodes, labels, links, directed = [], [], [], None
    for path, values, line in _gml_blocks(source.text):
        if path == ["graph", "node"]:
            nodes.append((values.get("id"), line))
            labels.append(values.get("label"))
        elif path == ["graph", "edge"]:
            links.append((values.get("source"), values.get("target"), None, line))
        elif path == ["graph"]:
            if directed is not None:
                raise BadFile(_SECOND_GRAPH, line)
            if (directed := _TRUTHS.get(word := values.get("directed", "0"))) is None:
                raise BadFile(f"the graph's 'directed' must be 0 or 1, not {show(word)}.", line)
        elif path[-1] in ("node", "edge") and values.keys() & {"id", "source"}:
            raise BadFile(f"this {path[-1]} is not directly inside 'graph [ ... ]'.", line)
    if directed is None:
        raise BadFile("a GML file needs a 'graph [ ... ]' block.", 1)
    listing = resolve("GML", nodes, links, directed)
    listing.use_labels(labels)
    return listing


def _gml_blocks(text: str) -> Iterator[tuple[list[str], dict[str, str], int]]:
    """Yield each `key [ ... ]` as it closes: the keys that lead to it, its values, its line."""
    path: list[str] = []
    blocks: list[tuple[dict[str, str], int]] = [({}, 1)]
    key, line = None, 1
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif token == '"':
            raise BadFile(OPEN_QUOTE, line)
        elif key is None and token == "]" and path:
            yield path, *blocks.pop()
            path.pop()
        elif key is None:
            if token not in _GML_KEPT and not _GML_KEY.fullmatch(token):
                raise BadFile(f"expected a GML key but found {show(token)}.", line)
            key = token.lower()
        elif token == "]":
            raise BadFile(f"the key {show(key)} has no value.", line)
        elif token == "[":
            path.append(key)
            blocks.append(({}, line))
            key = None
        else:
            if token[0] == '"':
                line += token.count("\n")
                token = _GML_REFERENCE.sub(lambda found: html.unescape(found[0]), token[1:-1])
            kept = blocks[-1][0].setdefault(key, token) if key in _GML_KEPT else token
            if kept != token and key != "label":
                raise BadFile(f"the key {show(key)} has two values in one block.", line)
            key = None
    if path:
        raise BadFile(f"'{path[-1]} [' is never closed. Is the file cut short?", blocks[-1][1])
    if key is not None:
        raise BadFile(f"the key {show(key)} has no value.", line)


class Xml:
    def __init__(self, source: Source) -> None:
        # An XML declaration must come first, but editors leave blank lines above it.
        self.text = source.text.lstrip()
        self.lines_above = source.text.count("\n", 0, len(source.text) - len(self.text))
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.EntityDeclHandler = self.refuse_entity
        self.parser.StartDoctypeDeclHandler = self.check_doctype
        self.format, self.skipped_depth = "", 0
        self.nodes: list[Node] = []
        self.links: list[Link] = []
        self.defaults: list[bool] = []  # the directions of the graphs that are open
        self.directed: bool | None = None  # that of the outermost

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.lines_above

    def parse(self) -> Listing:
        try:
            self.parser.Parse(self.text, True)
        except expat.ExpatError as error:
            cause = f"the XML is broken or cut short ({expat.ErrorString(error.code)})."
            raise BadFile(cause, error.lineno + self.lines_above) from None
        return resolve(self.format, self.nodes, self.links, self.directed)

    def refuse_entity(self, name: str, *_: object) -> None:
        cause = f"XML entities such as {show(name)} are not expanded. Write the text out in full."
        raise BadFile(cause, self.line)

    def check_doctype(self, *_: object) -> None:
        # Under a DOCTYPE, expat may drop an unknown entity from an attribute without a word.
        if entity := _CUSTOM_ENTITY.search(self.text):
            self.refuse_entity(entity[0])

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self.format:
            if tag not in _XML_FORMATS:
                cause = f"expected <graphml> or <gexf>, but the document is {show(tag)}."
                raise BadFile(cause, self.line)
            self.format, self.graph_key, self.edge_key = _XML_FORMATS[tag]
        elif self.skipped_depth or tag not in _XML_STRUCTURE:
            self.skipped_depth += 1
        elif tag == "graph":
            if self.directed is not None and not self.defaults:
                raise BadFile(_SECOND_GRAPH, self.line)
            self.defaults.append(self.direction(attributes.get(self.graph_key)))
            self.directed = self.defaults[0]
        elif tag == "node":
            self.nodes.append((attributes.get("id"), self.line))
        elif tag == "edge":
            ends = attributes.get("source"), attributes.get("target")
            self.links.append((*ends, self.direction(attributes.get(self.edge_key)), self.line))
        elif tag == "hyperedge":
            raise BadFile("a simple graph cannot hold a hyperedge.", self.line)

    def end(self, tag: str) -> None:
        if self.skipped_depth:
            self.skipped_depth -= 1
        elif tag.rpartition(":")[2] == "graph":
            self.defaults.pop()

    def direction(self, word: str | None) -> bool:
        """What an attribute says, or else what the enclosing graph says."""
        if word is None:
            return bool(self.defaults) and self.defaults[-1]
        if (key := word.strip().lower()) not in _XML_DIRECTIONS:
            raise BadFile(f"{show(word)} is not a direction.", self.line)
        return _XML_DIRECTIONS[key]


def parse_node_link(source: Source) -> Listing:
    """As NetworkX, D3, Cytoscape and vis.js write it."""
    document = source.json()
    graph = _graph_in(document)
    directed = graph.get("directed", document.get("directed", False))
    if directed not in (True, False, None):
        raise BadFile(f'"directed" must be true or false, not {show(directed)}.')
    ends = list(map(_ends, _list_of(graph, "links") or _list_of(graph, "edges")))
    if isinstance(graph.get("nodes"), dict):
        ids = list(graph["nodes"])
    elif "nodes" in graph:
        ids = [_id(node, at) for at, node in enumerate(_list_of(graph, "nodes"))]
    else:
        ids = list({_name(end): end for pair in ends for end in pair}.values())
    names = list(map(_name, ids))

    # D3 up to version 3 and NetworkX 1 give an end as its place among the nodes.
    are_places = all(type(end) is int and 0 <= end < len(ids) for pair in ends for end in pair)
    if are_places and not set(names).issuperset(str(end) for pair in ends for end in pair):
        if len(set(names)) < len(names):
            names = list(map(str, range(len(ids))))
        elif any(type(each) is int for each in ids):
            source.note("Some ends are no node's id, so all were read as places among the nodes.")
        ends = [(names[tail], names[head]) for tail, head in ends]
    links = ((_name(tail), _name(head), None, None) for tail, head in ends)
    return resolve("node-link JSON", ((name, None) for name in names), links, bool(directed))


def _graph_in(document: Any) -> dict[str, Any]:
    if isinstance(document, dict):
        for graph in (document, document.get("graph"), document.get("elements")):
            if isinstance(graph, dict) and graph.keys() & {"links", "edges"}:
                return graph
    raise BadFile('node-link JSON is an object with "nodes", and "links" or "edges".')


def _list_of(graph: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(items := graph.get(key, []), list):
        raise BadFile(f'"{key}" must be a list, not {show(items)}.')
    return items


def _fields(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape wraps everything in "data"."""
    return item["data"] | item if isinstance(item.get("data"), dict) else item


def _id(node: Any, place: int | None = None) -> Any:
    if not isinstance(node, dict):
        return node
    fields = _fields(node)
    return next((fields[key] for key in ("id", "key", "name", "label") if key in fields), place)


def _ends(link: Any) -> tuple[Any, Any]:
    if isinstance(link, list) and len(link) in (2, 3):
        return link[0], link[1]
    fields = _fields(link) if isinstance(link, dict) else {}
    for tail, head in (("source", "target"), ("from", "to")):
        if tail in fields and head in fields:
            return _id(fields[tail]), _id(fields[head])
    raise BadFile(f'the link {show(link)} needs a "source" and a "target".')


def _name(value: Any) -> str:
    if value is None or isinstance(value, dict):
        raise BadFile(f"a node's id is text or a number, not {show(value)}.")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(tuple(value) if isinstance(value, list) else value)
