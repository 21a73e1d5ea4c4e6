"""What kind of thing a cell holds, and the one rule for when names are numbers."""

import re
from collections.abc import Callable, Collection, Hashable, Sequence

_MISSING = {"na", "n/a", "<na>", "nan", "null", "none", "inf", "\\n", "-", "?"}

# Only spellings that int() gives back unchanged, so that "007" and "7" never merge.
is_integer = re.compile(r"0|-?[1-9][0-9]{0,99}").fullmatch
is_number = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?").fullmatch
is_spreadsheet_error = re.compile(r"#(N/A|(DIV/0|NULL|NUM|REF|VALUE)!|NAME\?)").match


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the words that programs write in place of a number."""
    return cell.lower() in _MISSING or bool(is_spreadsheet_error(cell))


def typed_names(names: Sequence[str]) -> Sequence[Hashable]:
    """The names as ints if every one is a plain integer, and otherwise as they are."""
    return tuple(map(int, names)) if all(map(is_integer, names)) else tuple(names)


def heading_key(cell: str) -> str:
    """A column's heading without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", cell).casefold()


def share(holds: Callable[[str], object], cells: Collection[str]) -> float:
    return sum(1 for cell in cells if holds(cell)) / max(len(cells), 1)
