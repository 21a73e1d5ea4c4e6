"""Random graphs, written by other libraries where they can, then read back or mangled."""

import csv
import gzip
import io
import random

import networkx as nx
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from resample_gym.errors import InputError


def by_networkx(write):
    def as_bytes(graph):
        buffer = io.BytesIO()
        write(graph, buffer)
        return buffer.getvalue()

    return as_bytes


def matrix_market(graph, buffer):
    symmetry = "general" if graph.is_directed() else "symmetric"
    scipy.io.mmwrite(buffer, nx.to_scipy_sparse_array(graph), symmetry=symmetry)


def dimacs(graph):
    kind, mark = ("sp", "a") if graph.is_directed() else ("edge", "e")
    lines = [f"p {kind} {len(graph)} {graph.size()}"] + [f"{mark} {u} {v}" for u, v in graph.edges]
    return "\n".join(lines).encode()


def konect(graph):
    kind = "asym" if graph.is_directed() else "sym"
    lines = [f"% {kind} positive", f"% {graph.size()} {len(graph)} {len(graph)}"]
    return "\n".join(lines + [f"{u} {v} 2 1082040961" for u, v in graph.edges]).encode()


def spreadsheet(delimiter):
    def as_bytes(graph):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([("source", "target"), *graph.edges])
        return text.getvalue().encode()

    return as_bytes


INTEGERS = st.integers(0, 99)
WORDS = st.text("abcé東_", min_size=1, max_size=3)
PHRASES = st.text("ab ,;&<é東'\"", min_size=1, max_size=5).filter(lambda name: name == name.strip())
# The writer, the kinds of name that it can write (None: 1 to n), and what the format keeps.
FORMATS = {
    "edgelist": (by_networkx(nx.write_edgelist), [INTEGERS, WORDS], set()),
    "csv": (spreadsheet(","), [INTEGERS, PHRASES], set()),
    "semicolons": (spreadsheet(";"), [INTEGERS, PHRASES], set()),
    "tsv": (spreadsheet("\t"), [INTEGERS, PHRASES], set()),
    "adjlist": (by_networkx(nx.write_adjlist), [INTEGERS, WORDS], {"nodes"}),
    "konect": (konect, None, {"nodes", "direction"}),
    "mtx": (by_networkx(matrix_market), None, {"nodes", "direction", "order"}),
    "dimacs": (dimacs, None, {"nodes", "direction", "order"}),
    "pajek": (by_networkx(nx.write_pajek), [INTEGERS, WORDS], {"nodes", "direction", "order"}),
    "gml": (by_networkx(nx.write_gml), [INTEGERS, PHRASES], {"nodes", "direction", "order"}),
    "graphml": (
        by_networkx(nx.write_graphml),
        [INTEGERS, PHRASES],
        {"nodes", "direction", "order"},
    ),
    "gexf": (by_networkx(nx.write_gexf), [INTEGERS, PHRASES], {"nodes", "direction", "order"}),
}


@st.composite
def graphs(draw, name_kinds):
    if name_kinds:
        kind = draw(st.sampled_from(name_kinds))
        names = draw(st.lists(kind, min_size=2, max_size=8, unique=True))
    else:
        names = list(range(1, draw(st.integers(2, 8)) + 1))
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph]))()
    graph.add_nodes_from(names)
    graph.add_edge(*names[:2])
    node = st.sampled_from(names)
    graph.add_edges_from(draw(st.lists(st.tuples(node, node), max_size=12)))
    return graph


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_written_graph_reads_back(read, form, data):
    write, name_kinds, keeps = FORMATS[form]
    graph = data.draw(graphs(name_kinds))
    content = write(graph)
    if data.draw(st.booleans()):
        content = gzip.compress(content)
    found, warning = read(content, directed=None if "direction" in keeps else graph.is_directed())

    if "nodes" not in keeps:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    loops = list(nx.selfloop_edges(graph))
    graph.remove_edges_from(loops)
    assert type(found) is type(graph)
    assert {node: set(found[node]) for node in found} == {node: set(graph[node]) for node in graph}
    assert "order" not in keeps or list(found) == list(graph)
    assert (f"Dropped {len(loops)} self-loop" in warning) == bool(loops)
    assert "duplicate" not in warning


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1), st.booleans())
def test_the_graph_is_the_one_that_networkx_would_build(read, pairs, directed):
    found, _ = read("u v\n" + "\n".join(f"{u} {v}" for u, v in pairs), directed=directed)
    built = (nx.DiGraph if directed else nx.Graph)(pairs)
    built.remove_edges_from(list(nx.selfloop_edges(built)))
    for graph in (found, built):
        for mark, (u, v) in enumerate(graph.edges):
            graph[u][v]["mark"] = mark
    for view in ("succ", "pred") if directed else ("adj",):
        rows = [[list(row.items()) for row in getattr(g, view).values()] for g in (found, built)]
        assert rows[0] == rows[1]


SPLINTERS = [text.encode() for text in [*'\n\r \t,;:"[]<>&#%*-.09e²', "", "99999999999", "source"]]


@pytest.mark.parametrize("form", FORMATS)
def test_a_mangled_file_gives_a_simple_graph_or_a_clear_error(read, form):
    write, name_kinds, _ = FORMATS[form]
    rng = random.Random(form)
    for turn in range(48):
        if turn % 3 == 0:  # the next three splinters go into one file
            names = ["a", "b", "c", "é", "東", "_"] if name_kinds and turn % 2 else range(1, 7)
            whole = nx.gnm_random_graph(6, rng.randint(1, 9), rng, directed=rng.random() < 0.5)
            content = write(nx.relabel_nodes(whole, dict(enumerate(names))))
        start, splinter = rng.randint(0, len(content)), rng.choice(SPLINTERS)
        splinter = rng.choice([splinter, rng.randbytes(rng.randint(1, 2))])
        content = content[:start] + splinter + content[start + rng.choice([0, 1, 5, 999]) :]
        try:
            graph, _ = read(content, "mangled")
        except InputError as error:
            outcome = "mangled" in str(error) and "\n" not in str(error)
        else:
            outcome = len(graph) and not graph.is_multigraph() and not nx.number_of_selfloops(graph)
        assert outcome
