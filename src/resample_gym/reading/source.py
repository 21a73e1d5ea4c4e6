"""A user's file as text: the size limits, and the wording of errors and warnings."""

import json
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from resample_gym.errors import InputError, MissingFileError
from resample_gym.reading.decoding import decode
from resample_gym.reading.unpacking import MIB, unpack

MAX_FILE_BYTES = 256 * MIB
MAX_LINES = 25_000_000


class FileWarning(UserWarning):
    """A file was read, but part of it was dropped or had to be guessed."""


class BadFile(InputError):
    """A fault on one line of a file. `opened` words it, and adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Source:
    """A file's text, with `\\n` line ends, and what the user should hear about it."""

    guessed_encoding: str | None = None
    member: str | None = None  # the name in an archive
    line: int | None = None  # where a parser is now: the line of an error that names none

    def __init__(self, path: Path, text: str = "") -> None:
        self.path, self.text = path, text
        self.notes: list[str] = []

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(gz|bz2|xz)$", "", (self.member or self.path.name).lower())).suffix

    def json(self, **options: Any) -> Any:
        try:
            return json.loads(self.text, **options)
        except json.JSONDecodeError as error:
            cause = f"this is not valid JSON ({error.msg}, column {error.colno})."
            raise BadFile(cause, error.lineno) from None
        except RecursionError:
            raise BadFile("the JSON is nested too deeply.") from None
        except ValueError as error:
            raise BadFile(str(error)) from None

    def note(self, remark: str, line: int | None = None) -> None:
        self.notes.append(f"Line {line}: {remark}" if line else remark)

    def note_encoding(self, names: Iterable[str]) -> None:
        """Own up to a guessed code page, if the guess shows in any of `names`."""
        if self.guessed_encoding and (name := next((n for n in names if not n.isascii()), None)):
            guess = f"It is not UTF-8 and was read as {self.guessed_encoding}"
            self.note(f"{guess}; if {show(name)} looks wrong, save it as UTF-8.")

    def note_lookalikes(self, names: Iterable[str]) -> None:
        """Point out typed names that differ only in case, width or a final full stop."""
        spellings: dict[str, str] = {}
        for name in names:
            key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            if len(key) > 2 and spellings.setdefault(key, name) != name:
                self.note(f"{show(spellings[key], name)} were kept as different names.")
                return


def show(*values: object) -> str:
    """Quote a user's values for a message, each cut to a readable length."""
    texts = map(repr, values)
    return " and ".join(text if len(text) <= 60 else f"{text[:57]}..." for text in texts)


@contextmanager
def opened(path: str | os.PathLike[str], encoding: str | None = None) -> Iterator[Source]:
    """Read, unpack and decode a file. An error in the block is given the file's name and the line.

    The notes end as one warning, attributed to the caller of the public function.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {show(path)}.")
    source = Source(Path(os.path.expanduser(path)))
    try:
        _load(source, encoding)
        yield source
    except (FileNotFoundError, NotADirectoryError):
        raise MissingFileError(f"{source.path}: there is no such file.") from None
    except InputError as error:
        where = f"{source.path} ({show(source.member)})" if source.member else str(source.path)
        if line := getattr(error, "line", None) or source.line:
            where = f"{where}, line {line}"
        raise InputError(f"{where}: {error}") from None
    if source.notes:
        warnings.warn(f"{source.path}: {' '.join(source.notes)}", FileWarning, stacklevel=4)


def _load(source: Source, encoding: str | None) -> None:
    if os.path.isdir(source.path):
        raise BadFile("this is a folder, not a file.")
    try:
        size = source.path.stat().st_size
        with source.path.open("rb") as file:
            # A pipe reports no size, so the read has a bound of its own.
            data = b"" if size > MAX_FILE_BYTES else file.read((size or MAX_FILE_BYTES) + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise
    except (OSError, ValueError) as error:
        raise BadFile(f"cannot read the file ({error}).") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise BadFile(f"the file is larger than the limit of {MAX_FILE_BYTES // MIB} MiB.")
    data, source.member = unpack(data, source.note)
    source.text, source.guessed_encoding = decode(data, encoding, BadFile)
    if not source.text or source.text.isspace():
        raise BadFile("the file is empty.")
    if source.text.count("\n") > MAX_LINES:
        raise BadFile(f"the file has more lines than the limit of {MAX_LINES:,}.")
