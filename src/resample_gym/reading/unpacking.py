"""Packed bytes to plain bytes: gzip, bzip2, xz, and the one data file in a zip or tar archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from resample_gym.errors import InputError

MIB = 2**20
MAX_UNPACKED_BYTES = 512 * MIB
MAX_MEMBERS = 1000
_MAX_LAYERS = 3  # a tar archive, gzipped, and gzipped again by the server

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(  )?\0",
}
_STREAMS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
# What else a file may be, by its first bytes, and how to get text out of it.
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}
_DAMAGE = (
    OSError, EOFError, ValueError, RuntimeError, OverflowError, MemoryError,
    zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError,
)  # fmt: skip
_CLUTTER = re.compile(
    r"(^|/)(__MACOSX/|\.[^/.]|(read_?me|licen[cs]e|copying|citation|thumbs\.db)[^/]*$)"
    r"|\.(html?|md|rst|pdf|bib|png|jpe?g|svg)$",
    re.IGNORECASE,
)
# KONECT calls its edges out.NAME.
_GRAPH_NAME = re.compile(
    r"(^|/)out\.[^/]*$|(\b|_)(edges|edgelist|links)(\.\w+)*$"
    r"|\.(mtx|gml|graphml|gexf|net|paj|col|clq|graph|metis|adjlist)$",
    re.IGNORECASE,
)


def unpack(data: bytes, note: Callable[[str], None]) -> tuple[bytes, str | None]:
    """The content, and its name if it was in an archive."""
    member = None
    for layer in range(_MAX_LAYERS + 1):
        kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), None)
        if kind is None:
            break
        if layer == _MAX_LAYERS:
            raise InputError(f"it is packed more than {_MAX_LAYERS} times over. Unpack it first.")
        try:
            if kind in _STREAMS:
                data = _read_within_limit(_STREAMS[kind](io.BytesIO(data)))
            else:
                data, member = (_from_zip if kind == "zip" else _from_tar)(data, note)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = " ".join(str(error).split())
            raise InputError(f"the {kind} data is damaged or cut short ({cause:.100}).") from None
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{member!r:.60} is {kind}." if member else f"this is {kind}.")
    return data, member


def _read_within_limit(file: Any) -> bytes:
    with file:
        # Measure first, so that refusing a file costs no memory. Declared sizes can lie.
        size = 0
        while chunk := file.read(MIB):
            size += len(chunk)
            if size > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // MIB
                raise InputError(f"it unpacks to more than the limit of {limit} MiB.")
        file.seek(0)
        return bytes(file.read(size))


def _from_zip(data: bytes, note: Callable[[str], None]) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if {"[Content_Types].xml", "mimetype"}.intersection(names):
            raise InputError("this is a workbook or a document. Save the sheet as CSV.")
        member = archive.getinfo(_choose(names, len(names), note))
        if member.flag_bits & 1:
            raise InputError("the archive needs a password. Unpack it first.")
        # With any other method, zipfile unpacks without a bound.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("the archive is packed by a method other than deflate. Unpack it.")
        return _read_within_limit(archive.open(member)), member.filename


def _from_tar(data: bytes, note: Callable[[str], None]) -> tuple[bytes, str]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        members = list(islice(archive, MAX_MEMBERS + 1))
        name = _choose([member.name for member in members if member.isfile()], len(members), note)
        return _read_within_limit(archive.extractfile(name)), name


def _choose(names: list[str], members: int, note: Callable[[str], None]) -> str:
    """The one file that holds data, or else the one that is named like a graph."""
    if members > MAX_MEMBERS:
        raise InputError(f"the archive holds more files than the limit of {MAX_MEMBERS:,}.")
    files = [name for name in names if not _CLUTTER.search(name)]
    if not files:
        raise InputError("the archive holds no data file.")
    if len(files) == 1:
        return files[0]
    graphs = [name for name in files if _GRAPH_NAME.search(name)]
    others = [name for name in files if [name] != graphs]
    listed = ", ".join(f"{PurePosixPath(name).name!r:.60}" for name in others[:4])
    listed += ", ..." * (len(others) > 4)
    if len(graphs) != 1:
        raise InputError(f"the archive holds several files ({listed}). Unpack it and name one.")
    note(f"Read {graphs[0]!r:.80} from the archive, and not {listed}.")
    return graphs[0]
