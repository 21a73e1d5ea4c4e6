"""Tables that could be read in several ways, and the advice that settles them."""

import ast
import re

import networkx as nx
import numpy as np
import pytest

from resample_gym.errors import InputError

RANDOM = nx.gnm_random_graph(30, 120, seed=1)
PEOPLE = nx.relabel_nodes(RANDOM, lambda node: 1100 + 7 * node)
MEETINGS = np.random.default_rng(0).permutation(3 * list(PEOPLE.edges)).tolist()
SQUARE = "1-2 2-3 3-4 4-1"


def edges_of(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges}


def spelled(edges):
    return {frozenset(edge.split("-")) for edge in edges.split()}


def advice_in(message):
    """Each argument that a message spells out, in its order."""
    found = re.findall(r"\b(columns|delimiter|header|format)=(\[.*?\]|'.*?'|True|False)", message)
    return [{key: ast.literal_eval(value)} for key, value in found]


@pytest.mark.parametrize(
    ("head", "row", "is_guess"),
    [
        ("", "{tick}\t{u}\t{v}", True),
        ("", "{tick} {u} {v} NUR NUR", True),
        ("", "{unix},{u},{v},-70", True),
        ("", "{at}.5 {u} {v}", True),
        ("", "{at} {u} {v}", True),
        ("", "2024-01-02 10:{minute:02} {u} {v}", True),
        ("", "2024-01-02T10:{minute:02};{u};{v}", True),
        ("# timestamp, user_a, user_b\n", "{tick},{u},{v}", True),
        ("zeit,wer,wen\n", "{tick},{u},{v}", True),
        ("t i j Ci Cj\n", "{tick} {u} {v} NUR PAT", False),
        (",contact_time,day,id1,id2\n", "{at},{tick},1,{u},{v}", False),
        ("time_step,user1_id,user2_id,distance_m\n", "{at},{u},{v},3", False),
    ],
)
def test_times_before_the_ends_are_not_nodes(read, head, row, is_guess):
    rows = (
        row.format(u=u, v=v, at=at, tick=140 + at // 2 * 20, unix=1385982020 + at, minute=at % 60)
        for at, (u, v) in enumerate(MEETINGS)
    )
    graph, warning = read(head + "\n".join(rows))
    assert nx.utils.graphs_equal(graph, PEOPLE)
    assert ("columns=" in warning) == is_guess


@pytest.mark.parametrize("seed", range(20))
def test_weights_that_look_like_nodes_do_not_move_the_ends(read, seed):
    rng = np.random.default_rng(seed)
    count, items = rng.integers(12, 200), rng.integers(5, 30)
    tails = np.sort(rng.integers(100, 140, count))
    rows = np.stack([tails, *rng.integers(1, items, (2, count))], axis=1).tolist()
    graph, _ = read("\n".join("{} {} {}".format(*row) for row in rows))
    assert edges_of(graph) == edges_of(nx.Graph(row[:2] for row in rows))


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("San+Jose,+CA{}", "{} {} 2.5"),
        ("Town{},+Land", "{} {}"),
        ("{},0", "{} {}"),
        ("Li, Bo {}", "{}|{}"),
        ("Li, Bo {}", "{};{}"),
        ("Li, Bo {}", "{}\t{}"),
        ("Bo Li {}", "{},{},red;blue"),
        ("n{}", "{} {} 0,5"),
        ("({}, 0)", "{} {} {{}}"),
        ("({}, 0)", "{},{}"),
        ("(({}, 1), 'a')", "{} {} {{'weight': 2, 'at': (1, 2)}}"),
    ],
)
def test_the_delimiter_is_the_one_under_which_names_recur(read, name, row):
    graph = nx.relabel_nodes(RANDOM, name.format)
    assert edges_of(read("\n".join(row.format(*edge) for edge in graph.edges))[0]) == edges_of(
        graph
    )


def test_the_top_of_a_file_does_not_decide_for_the_rest(read):
    text = "".join(f"a,{at} a,{at + 1}\n" for at in range(300))
    text += "".join(f"b{at} b{at + 1}\n" for at in range(900))
    assert len(read(text)[0]) == 301 + 901


# Each text, with the edges to which its message's first, second, ... advice must lead.
DOUBTS = [
    ("1 2 3\n2 3 4\n3 4 1\n4 1 2\n", [SQUARE, SQUARE + " 1-3 2-4"]),
    ("1 2\n2 3 9\n3 4\n4 1\n1 2\n", [SQUARE, SQUARE + " 2-9"]),
    ("1 2\n2 3\n9\n3 4\n1 4\n", [SQUARE]),
    ("1 -> 2\n2 -> 3\n", ["1-2 2-3", None]),
    ("e 1 2\ne 2 3\n", ["1-2 2-3", "e-1 e-2"]),
    ("a r b\nb s c\nc t d\nd u a\na v c\n", ["a-b b-c c-d d-a a-c"]),
    ("x a b\ny b c\nz c a\n", ["a-b b-c c-a", "x-a x-b y-b y-c z-c z-a"]),
    ("7 1 2\n8 2 3\n9 3 1\n", ["1-2 2-3 3-1"]),
    ("4 3\n0 1\n1 2\n2 3\n", ["0-1 1-2 2-3", "4-3 0-1 1-2 2-3"]),
    ("4 4\n1 2\n2 3\n3 4\n4 1\n", [SQUARE, SQUARE]),
    ("9 7\n1 2 5\n2 3 5\n3 4 5\n4 1 5\n1 2 6\n", [SQUARE]),
    ("wer,wen\nAnn,Bo\n", ["Ann-Bo"]),
    ("hub1,hub2\nAnn,Bo\n", ["hub1-hub2 Ann-Bo"]),
    ("0,1\nAnn,Bo\n", ["0-1 Ann-Bo"]),
    ("V1,V2\nAnn,Bo\n", ["V1-V2 Ann-Bo"]),
    ("0,1\n5,6\n6,7\n", ["5-6 6-7"]),
    ("who,firm,from,to\nAnn,Co,2001,2002\n", ["Ann-Co"]),
    ("a,x b,y 1\na,x d,y 2\n", ["a,x-b,y a,x-d,y"]),
    ("a,b,x;y\na,c,x;y\n", ["a-b a-c"]),
    ("a b\t1\nb c\t1\nc a\t2\n", ["a-b b-c c-a"]),
    ("0 1 5\n2 0 0\n1 2 0\n", ["0-1 0-2 1-2", "0-1 2-0 1-2"]),
    ("u v w\n0 1 0\n2 0 3\n0 2 0\n", ["u-v v-w"]),
]


@pytest.mark.parametrize(("text", "readings"), DOUBTS)
def test_advice_leads_to_the_reading_that_it_promises(read, text, readings):
    try:
        message = read(text)[1]
    except InputError as error:
        message = str(error)
    advice = advice_in(message)
    assert len(advice) == len(readings), message
    for arguments, edges in zip(advice, readings, strict=True):
        graph, warning = read(text, **arguments)
        assert edges is None or edges_of(graph) == spelled(edges)
        assert advice_in(warning) == []


@pytest.mark.parametrize(
    "text",
    [
        "Oslo Rome\nNew York Oslo\nRome Bern\n",
        "a pp b c\nb pp c\nc pp d\n",
        "5 5\n2 3\n1 3\n1 2 4\n3 5\n9\n",
        "0 1 1 0 1\n1 0 0 1 1\n1 0 0 0 1\n",
    ],
)
def test_no_argument_is_advised_where_none_would_read_the_file(read, text):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert advice_in(str(refusal.value)) == []


@pytest.mark.parametrize("counts", ["4", "4 5", "4 4 5"])
def test_counts_of_another_width_than_the_edges_are_skipped(read, counts):
    row = "{} {} 7\n" if counts == "4 5" else "{} {}\n"
    edges = SQUARE + " 1-3"
    text = f"{counts}\n" + "".join(row.format(*edge.split("-")) for edge in edges.split())
    graph, warning = read(text, format="edgelist")
    assert edges_of(graph) == spelled(edges)
    assert "as the size of the graph" in warning


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("9 1 2\n9 2 3\n", {"columns": (1, 2)}),
        ("9 2 1\n9 3 2\n", {"columns": "2, 1"}),
        ("when a b\n9 1 2\n9 2 3\n", {"columns": [1, 2]}),
        ("x a b\ny 1 2\nz 2 3\n", {"columns": [1, 2]}),
        ("Title\nsource,target,p,q\n7,8,1,2\n7,8,2,3\n", {"columns": ("p", "q")}),
        ("source,target,p,q\n7,8,1,2\n7,8,2,3\n", {"columns": (2, 3)}),
        ("# t, p, q\n9,1,2\n9,2,3\n", {"columns": "[p,q]"}),
        ("start,end,value\n9,1,2\n9,2,3\n", {"columns": ("end", 2)}),
        (",0,1\n0,1,2\n1,2,3\n", {"columns": ("0", "1")}),
        ("0,1\n1,2\n2,3\n", {"header": True}),
        ("Title\n1,2\n2,3\n", {"header": True}),
        ("Title\na,b\n1,2\n2,3\n", {"header": True}),
        ("who whom\n1 2\n2 3\n3\n", {"header": True, "format": "adjlist"}),
        ("1::2::5\n2::3::5\n", {"delimiter": "::"}),
        ("1 -> 2\n2->3\n", {"delimiter": " -> "}),
        ("1\t2\n2\t3\n", {"delimiter": "tab"}),
        ("1  2\n2\t3\n", {"delimiter": ""}),
    ],
)
def test_arguments(read, text, arguments):
    graph, warning = read(text, directed=True, **arguments)
    assert (list(graph.edges), warning) == ([(1, 2), (2, 3)], "")


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("1 2 3\n", {"columns": (2, 3)}, "no column 3: the rows have 3, and columns counts from 0"),
        ("a,b\n1,2\n", {"columns": ("a", "c")}, r"the file starts with \['a', 'b'\]"),
        ("# a,b\n", {"columns": ("a", "b")}, "holds no edges"),
        ("a,b\n1,2\n", {"columns": ("a", 0)}, "one column twice"),
        ("a,b\n1,2\n", {"columns": "a,b", "header": False}, "header=False says"),
        ("a,b\n1,2\n", {"header": 0}, "header must be True, False or None"),
        ("p edge 2 1\ne 1 2\n", {"columns": (1, 2)}, "the format is dimacs"),
        ("p edge 2 1\ne 1 2\n", {"header": True}, "the format is dimacs"),
    ],
)
def test_arguments_that_do_not_fit_the_file(read, text, arguments, message):
    with pytest.raises(InputError, match=message):
        read(text, **arguments)
