"""The command's output streams: any encoding, notes on stderr, and pipes that close."""

import codecs
import io
import logging
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

OUTPUT = "standard output"
_SPELLED = {"≤": "<=", "≥": ">=", "≈": "~", "−": "-", "–": "-", "×": "x", "·": ".", "…": "..."}
_SPELLED |= {"√": "sqrt", "→": "->", "²": "^2", "½": "1/2", "±": "+-", "∞": "inf"}
_SPELLED |= {"⌊": "floor(", "⌈": "ceil(", "⌋": ")", "⌉": ")"}
_SPELLED |= dict(zip("▁▂▃▄▅▆▇█●○─│", "_.-:=+*#@o-|", strict=True))


def _spell(letter: str) -> str:
    name, plain = unicodedata.name(letter, ""), unicodedata.normalize("NFKC", letter)
    if letter in _SPELLED or name.startswith("GREEK"):
        return _SPELLED.get(letter) or name.split()[-1].lower()
    return plain.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


codecs.register_error("resample_gym.spell", _spell_out)


def tell(line: object) -> None:
    """Print to stderr, if anyone is there to read it."""
    with suppress(OSError, ValueError):
        if sys.stderr:
            print(line, file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    """Prints each distinct line once: a sweep reads the same file for many cells."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (line := record.getMessage()) not in self.told:
            self.told.add(line)
            tell(line)


@contextmanager
def command_streams() -> Iterator[None]:
    """Spell out what an encoding such as cp1252 lacks, and show notes and warnings as lines."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="resample_gym.spell")
    logger, notes = logging.getLogger("resample_gym"), _Notes()
    level, propagate = logger.level, logger.propagate
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            yield
    finally:
        logger.removeHandler(notes)
        logger.setLevel(level)
        logger.propagate = propagate


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keep what users' code prints out of the results, even if C code or a child prints it."""
    if sys.__stdout__ is None or sys.__stderr__ is None:
        yield
        return
    sys.__stdout__.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(OSError):
            sys.__stdout__.flush()
        os.dup2(kept, 1)
        os.close(kept)


def flush_failure() -> OSError | None:
    """Flush both streams. One that fails is cut off, or Python would fail again as it exits."""
    failure = None
    for stream in filter(None, (sys.stderr, sys.stdout)):
        try:
            stream.flush()
        except OSError as error:
            failure = error if stream is sys.stdout else failure
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
    return failure
