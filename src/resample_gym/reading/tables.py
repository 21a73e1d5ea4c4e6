"""Text to rows of cells, with delimiters, quotes, comments and blank rows."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from resample_gym.reading.cells import is_spreadsheet_error
from resample_gym.reading.source import BadFile, Source, show

SPACES = " "
COMMENT_MARKS = ("#", "%", "//", "```")
DELIMITERS = "\t;,|"
OPEN_QUOTE = "a quotation mark is never closed."
_SAMPLE_LINES = 1000
_EXCEL_HINT = re.compile(r'"?sep=([^"\w])"?\s*$', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"|\{[^{}]*\}')
_TWO_NUMBERS = re.compile(r"\d+(?:( ) *\d+(?:\s|$)|([,;|])\d+\2)")
_NUMBERS_ONLY = re.compile(r"[-+.\d\s]+")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
# NetworkX writes a node that is a tuple as it prints, without quotation marks.
_TUPLE = re.compile(r"(?<![^\s,;|])\((?=[^)]{0,200},)(?:[^()]|\([^()]*\)){1,200}\)(?![^\s,;|])")
_INVISIBLE = dict.fromkeys([0x200B, 0x2060, 0x200E, 0x200F]) | {0xA0: " ", 0x202F: " "}

Item = TypeVar("Item")
Rows = list[list[str]]


def spread(items: list[Item], count: int) -> list[Item]:
    """At most `count` items, from all over the list."""
    return items[:: len(items) // count + 1]


@dataclass
class Table:
    """Trimmed cells, the line on which each row starts, and the comments by line."""

    source: Source
    delimiter: str
    rows: Rows
    lines: list[int]
    comments: dict[int, str]

    def __iter__(self) -> Iterator[tuple[list[str], int]]:
        return zip(self.rows, self.lines, strict=True)

    def error(self, cause: str, row: int = 0) -> BadFile:
        return BadFile(cause, self.lines[row] if self.lines else None)

    def note(self, remark: str, row: int = 0) -> None:
        self.source.note(remark, self.lines[row])

    def drop_first(self, count: int) -> None:
        del self.rows[:count], self.lines[:count]

    def drop_repeats(self, header: list[str]) -> None:
        """A header that comes again further down is left over from joining files."""
        if header in self.rows:
            self.lines = [line for row, line in self if row != header]
            self.rows = [row for row in self.rows if row != header]

    def split(self, text: str) -> list[str]:
        return text.split(None if self.delimiter == SPACES else self.delimiter)

    def note_rows_taken_for_comments(self) -> None:
        """Hashtags and names such as #12 make rows that look like comments."""
        for line, text in self.comments.items():
            is_prose = self.delimiter == SPACES and len(text.split()) != len(self.rows[0])
            if re.match(r"[#%]\w", text) and len(self.split(text)) > 1 and not is_prose:
                remark = f"skipped {show(text)} as a comment; quote a name like that."
                self.source.note(remark, line)
                return


def read_table(source: Source, delimiter: str | None = None) -> Table:
    """Split a file into rows, leaving out blank rows and each row's trailing blank cells."""
    text = source.text
    if not text.isascii():
        # Typed and pasted names that look the same must be the same.
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    lines = text.split("\n")
    if "(" in text:
        lines = [_quote_tuples(line) for line in lines]
    if hint := _EXCEL_HINT.match(lines[0]):
        delimiter, lines[0] = delimiter or hint[1], ""
    delimiter = delimiter or _find_delimiter(lines)
    table = Table(source, delimiter, [], [], {})
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if line.lstrip().startswith(COMMENT_MARKS) and not is_spreadsheet_error(line):
            table.comments[number] = line.strip()
            continue
        # Lists of numbers mix tabs and spaces freely; only names can hold a space.
        is_spaced = delimiter == "\t" and " " in line and _NUMBERS_ONLY.fullmatch(line)
        if delimiter == SPACES or is_spaced:
            cells = _split_words(line, number)
        else:
            if '"' in line and len(delimiter) == 1:
                cells = _split_quoted(line, number, numbered, delimiter)
            else:
                cells = line.split(delimiter)
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
        if cells:
            table.rows.append(cells)
            table.lines.append(number)
    return table


def _quote_tuples(line: str) -> str:
    return _TUPLE.sub(r'"\g<0>"', line) if line[:1] == "(" and '"' not in line else line


def _split_words(line: str, number: int) -> list[str]:
    """Split at spaces, keeping quoted names whole and dropping a comment at the end."""
    if '"' not in line and "#" not in line:
        return line.split()
    words: list[str] = []
    for quoted, bare in _WORD.findall(line):
        if bare == "#" or (bare.startswith("#") and len(words) >= 2):
            break
        if bare.startswith('"') and len(words) < 2:
            raise BadFile(OPEN_QUOTE, number)
        words.append(bare or quoted.replace('""', '"').strip())
    return words


def _split_quoted(line: str, number: int, rest: Iterator[tuple[int, str]], mark: str) -> list[str]:
    """Split one CSV record, taking more lines from `rest` while a quoted cell is open."""

    def record() -> Iterator[str]:
        yield line + "\n"
        yield from (following + "\n" for _, following in rest)
        raise BadFile(OPEN_QUOTE, number)

    try:
        return next(csv.reader(record(), delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise BadFile(f"a quotation mark is never closed ({error}).", number) from None


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that most lines have, or spaces if most lines have none."""
    filled = [row for row in lines if row.strip() and not row.lstrip().startswith(COMMENT_MARKS)]
    sample = [
        _QUOTED.sub("x", line.strip(" ")[:2000]).partition(" # ")[0]
        for line in spread(filled, _SAMPLE_LINES)
    ]
    # What parts two leading numbers outranks a decimal comma or a remark further along.
    parting = [found[1] or found[2] for line in sample if (found := _TWO_NUMBERS.match(line))]
    for delimiter in set(parting):
        if 2 * parting.count(delimiter) > len(sample):
            return delimiter
    counts = {mark: sum(mark in line for line in sample) for mark in DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    spaced = sum(" " in line.strip() and best not in line for line in sample)
    return best if counts[best] and counts[best] >= spaced else SPACES
