import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile

import pytest

from resample_gym.errors import InputError
from resample_gym.reading import unpacking
from resample_gym.reading.jobs.instances import load_instance

TRIANGLE = b"1 2\n2 3\n3 1\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped(
        {"a/": b"", "a/README.txt": b"Hi", "a/x.txt": data, "__MACOSX/a/._x.txt": b"\0"}
    ),
    "tar": lambda data: tarred({"./x.txt": data, "./.DS_Store": b"\0", "LICENSE": b"Free"}),
    "tar.bz2": lambda data: bz2.compress(tarred({"x.txt": data})),
    "gzip in a zip": lambda data: zipped({"x.txt.gz": gzip.compress(data, mtime=0)}),
}
every_packer = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@every_packer
def test_packing_makes_no_difference(read, save, pack):
    graph, warning = read(pack(TRIANGLE))
    assert (list(graph.edges), warning) == ([(1, 2), (1, 3), (2, 3)], "")
    instance = load_instance(save(pack(b"job,machines,target\nBread,Pan;Oven,Oven\n")))
    assert instance.machine_names == ("Pan", "Oven")


def test_the_name_inside_settles_a_list(read):
    text = b"1 2 3\n2 3 1\n3 1 2\n"
    assert read(zipped({"a.adjlist": text}), directed=True)[0].size() == 6
    assert read(bz2.compress(text), "a.edges.bz2", directed=True)[0].size() == 3


@pytest.mark.parametrize(
    ("name", "other"), [("k/out.k", "k/meta.k"), ("edges.csv", "nodes.csv"), ("k.net", "k.txt")]
)
def test_the_file_that_is_named_like_a_graph_is_chosen_with_a_warning(read, name, other):
    graph, warning = read(tarred({other: b"7 8\n", name: TRIANGLE}))
    assert list(graph) == [1, 2, 3]
    assert f"Read {name!r} from the archive" in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.txt": TRIANGLE, "b.txt": TRIANGLE}), r"several files \('a.txt', 'b.txt'\)"),
        (zipped({"a.gml": b"", "b.gml": b""}), "several files"),
        (zipped({"README": TRIANGLE}), "no data file"),
        (zipped({}), "no data file"),
        (zipped({"[Content_Types].xml": b"", "xl/a.xml": b""}), "Save the sheet as CSV"),
        (zipped({"a.txt": TRIANGLE}, zipfile.ZIP_BZIP2), "a method other than deflate"),
        (zipped({"a.txt": b"p edge 2 1\ne 1 3"}), r"\('a.txt'\), line 2: node 3"),
        (zipped(dict.fromkeys(map(str, range(1001)), b"")), "more files than the limit of 1,000"),
        (bz2.compress(bz2.compress(bz2.compress(bz2.compress(TRIANGLE)))), "more than 3 times"),
        (bz2.compress(TRIANGLE)[:-5], "the bzip2 data is damaged or cut short"),
        (zipped({"a.txt": TRIANGLE})[:-30], "the zip data is damaged or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_without_one_sound_graph_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("kind", [kind for kind in PACKERS if kind != "tar"])
def test_unpacking_stops_at_the_limit(read, monkeypatch, kind):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", unpacking.MIB)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read(PACKERS[kind](bytes(unpacking.MIB + 1)))


@every_packer
def test_a_damaged_byte_gives_a_graph_or_a_clear_error(read, pack):
    packed, rng = pack(TRIANGLE), random.Random(0)
    for _ in range(40):
        content = bytearray(packed)
        content[rng.randrange(min(len(packed), 1000))] = rng.randrange(256)
        try:
            outcome = len(read(bytes(content), "damaged")[0])
        except InputError as error:
            outcome = "damaged" in str(error) and "\n" not in str(error)
        assert outcome
