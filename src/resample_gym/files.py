"""Stored files: their format versions, and writes that a kill never leaves half done."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from resample_gym.errors import InputError


def check_version(found: object, newest: int, subject: str) -> int:
    """A stored format's version, if this release reads it. `subject` is such as "The file x"."""
    if isinstance(found, float) and found.is_integer():
        found = int(found)
    if type(found) is not int or found < 1:
        raise InputError(f"{subject} is damaged: it has no format version, a number such as 1.")
    if found > newest:
        raise InputError(
            f"{subject} has the newer format version {found}, and this release reads up to "
            f"version {newest}. Upgrade resample-gym."
        )
    return found


@contextmanager
def writing_to(path: Path | str) -> Iterator[None]:
    """Name `path` in an error of the system, which names none when a disk is full."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename is not None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error


def write_atomically(path: Path, content: bytes | str) -> None:
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with scratch.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def scratch_target(path: Path) -> str | None:
    """The name that `path` was to get, if it is what a kill left of `write_atomically`."""
    name, _, process = path.stem.rpartition(".")
    return name[1:] if name[:1] == "." and process.isdigit() and path.suffix == ".tmp" else None


def write_json(path: Path, document: Any) -> None:
    write_atomically(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any] | None:
    """The object in a JSON file, or None if there is no such file or it holds anything else."""
    try:
        document = json.loads(path.read_bytes()) if path.is_file() else None
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def file_digest(path: Path) -> str:
    """Stored sweeps hold these digests, so the formula stays."""
    with path.open("rb") as file:
        return hashlib.sha256(hashlib.file_digest(file, "sha256").digest()).hexdigest()


def named_file_digests(options: Mapping[str, Any]) -> list[str]:
    """Of the files that options name."""
    named = (value for value in options.values() if isinstance(value, str | Path))
    return [file_digest(Path(name)) for name in named if os.path.isfile(Path(name))]


def make_output_folder(folder: Path) -> None:
    """Create a folder, and find out now rather than after the work if it cannot be written."""
    probe = folder / f".resample-gym-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(probe, b"\n")
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from error
