import gc
import gzip
import re

import pytest

from resample_gym.errors import InputError, MissingFileError
from resample_gym.reading import FileWarning, read_graph, source
from resample_gym.reading.graphs.listing import MAX_DECLARED_NODES
from resample_gym.reading.jobs.instances import load_instance

WESTERN = ["José", "Søren", "Müller", "D\u2019Œuvre"]
both_readers = pytest.mark.parametrize("reader", [read_graph, load_instance])


def table(names):
    return "source,target\n{},{}\n{},{}\n".format(*names)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_and_line_ends_make_no_difference(read, encoding, line_end):
    data = table(WESTERN).replace("\n", line_end).encode(encoding)
    for content in (data, gzip.compress(data)):
        graph, warning = read(content)
        assert (list(graph), warning) == (WESTERN, "")


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", WESTERN),
        ("cp1252", ["é", "São Paulo", "Þórður", "5 €"]),
        ("cp1250", ["Łódź", "Kraków", "Gdańsk", "Wrocław"]),
        ("cp1251", ["Москва", "Казань", "Омск", "Тверь"]),
        ("cp1253", ["Αθήνα", "Πάτρα", "Βόλος", "Λάρισα"]),
        ("cp932", ["東京", "大阪", "ソウル", "名古屋"]),
        ("gbk", ["北京", "上海", "广州", "深圳"]),
        ("cp949", ["서울", "부산", "대구", "인천"]),
    ],
)
def test_a_code_page_is_recognised_and_the_guess_reported(read, page, names):
    graph, warning = read(table(names).encode(page))
    assert list(graph) == names
    assert f"was read as {page}" in warning


def test_a_code_page_that_is_given_declared_or_harmless_needs_no_warning(read):
    xml = '<?xml version="1.0" encoding="windows-1250"?><gexf><node id="Dvořák"/></gexf>'
    for graph, warning in (
        read("Dvořák Dvořák2".encode("cp1250"), encoding="cp1250"),
        read(xml.encode("cp1250")),
        read(xml.encode()),
    ):
        assert (next(iter(graph)), warning) == ("Dvořák", "")
    assert read("# Straßen\n1 2\n".encode("cp1252"))[1] == ""


def test_mixed_encodings_are_refused_since_they_would_split_a_node(read):
    with pytest.raises(InputError, match="line 2: the byte 0xe9 is not valid in utf-8"):
        read("José,Ann\n".encode() + "José,Bo\n".encode("cp1252"))


@both_readers
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (b"1 2\n3 4\x00\n", "line 2: found the control character"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "the gzip data is damaged or cut short"),
    ],
    ids=["empty", "blank", "binary", "cut"],
)
def test_files_that_are_not_text(save, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(save(content))


@both_readers
def test_paths_that_are_not_files(tmp_path, reader):
    with pytest.raises(MissingFileError, match=r"absent\.csv"):
        reader(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="a folder"):
        reader(tmp_path)
    with pytest.raises(InputError, match="not 3"):
        reader(3)


@pytest.mark.parametrize(
    "option", ["directed", "format", "encoding", "columns", "delimiter", "header"]
)
@pytest.mark.parametrize("value", ["wrong", [[1], 2], {}, 1.5, (1, 1), (0, -1), b","])
def test_a_wrong_option_is_named(read, option, value):
    with pytest.raises(InputError, match=f"{option}.*{re.escape(repr(value))}"):
        read("1 2", **{option: value})


@both_readers
def test_size_limits(save, monkeypatch, reader):
    path = save("")
    with path.open("wb") as file:
        file.truncate(source.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        reader(path)
    monkeypatch.setattr(source, "MAX_LINES", 10)
    with pytest.raises(InputError, match="more lines than the limit of 10"):
        reader(save("1 2\n" * 11))


@pytest.mark.parametrize("count", [MAX_DECLARED_NODES + 1, "9" * 5000], ids=["over", "far"])
@pytest.mark.parametrize(
    "text",
    [
        "p edge {0} 0",
        "*Vertices {0}",
        "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 0",
        "% sym unweighted\n% 1 {0} {0}\n1 2",
    ],
)
def test_declared_node_limit(read, text, count):
    with pytest.raises(InputError, match=r"line \d: .*the limit"):
        read(text.format(count))


def test_the_warning_points_at_the_caller_and_the_collector_is_restored(save):
    with pytest.warns(FileWarning) as caught:
        read_graph(save("1 1\n1 2\n"))
    assert [each.filename for each in caught] == [__file__]
    with pytest.raises(InputError):
        read_graph(save("p edge 1 9"))
    assert gc.isenabled()
