import csv

import pytest

from resample_gym.errors import InputError
from resample_gym.reading import read_graph

pytestmark = pytest.mark.filterwarnings("ignore::resample_gym.reading.FileWarning")

DIRECTED = "CA-GrQc.txt", "Ragusa16.mtx"


@pytest.fixture
def manifest(real_graphs):
    with (real_graphs / "MANIFEST.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["undirected_edges"]]
    assert len(rows) >= 11
    return rows


def test_every_file_gives_its_counts(real_graphs, manifest, read):
    """The content alone tells the format and the direction. The other direction is asked for."""
    for row in manifest:
        path, says_directed = real_graphs / row["file"], row["file"] in DIRECTED
        for directed, column in ((False, "undirected_edges"), (True, "directed_edges")):
            if directed == says_directed:
                graph, _ = read(path.read_bytes())
            elif row[column]:
                graph = read_graph(path, directed)
            else:
                continue
            found = len(graph), graph.number_of_edges(), graph.is_directed()
            assert found == (int(row["nodes"]), int(row[column]), directed), row["file"]
            assert all(type(node) is int for node in graph)


def test_a_table_of_ranks_is_not_taken_for_a_graph(real_graphs):
    with pytest.raises(InputError, match=r"line 1: '0\.0123\d+' stands where a node should"):
        read_graph(real_graphs / "ldbc-pr-dir-output")


def test_files_that_are_easily_guessed_wrong_give_their_counts(real_graphs):
    folder = real_graphs.with_name("inputs")
    if not folder.is_dir():
        pytest.skip("../shared/inputs is absent: its files are not in this repository")
    with (folder / "EXPECTED.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 11
    for row in rows:
        graph = read_graph(folder / row["file"])
        assert (len(graph), graph.size()) == (int(row["nodes"]), int(row["edges"])), row["file"]
