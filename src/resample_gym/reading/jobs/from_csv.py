"""Job-machine instances from a spreadsheet: a row for each routine, or for each of its machines."""

import math
import re
from collections.abc import Hashable
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from resample_gym.reading.cells import heading_key, is_spreadsheet_error
from resample_gym.reading.jobs import VERSION, Jobs, check_instance_version
from resample_gym.reading.source import BadFile, Source, show
from resample_gym.reading.tables import Table, read_table

_ROLES = ["job", "routine", "machine", "machines", "weight", "target", "version"]
_SYNONYMS = {"jobs": "job", "routines": "routine", "weights": "weight", "targetmachine": "target"}
_LIST_SEPARATOR = re.compile(r"[;,|\n]")
_NUMBER = re.compile(r"\+?([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)? ?(%?)")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]
    machines: list[str]


def jobs_from_csv(source: Source, target: Hashable | None) -> tuple[Jobs, Hashable | None]:
    """The jobs and the target of a table, with every name as text."""
    table = read_table(source)
    roles, settings = _take_header(table)
    if not (rows := [_row(roles, cells, line) for cells, line in table]):
        raise BadFile("there are no routines below the header.")
    table.note_rows_taken_for_comments()
    check_instance_version(_agreed(settings + rows, "version") or VERSION)
    named_target = _agreed(settings + rows, "target")
    if "machines" in roles:
        _check_spaces(rows, str(named_target if target is None else target))

    groups: dict[tuple[str, Hashable], list[_Row]] = {}
    for row in rows:
        groups.setdefault((row.cells["job"], row.cells.get("routine", row.line)), []).append(row)
    # A weight such as 2,5 proves which mark is the decimal one, and 2,500 does not.
    written = (row.cells.get("weight", "") for row in rows)
    marks = set("".join(cell for cell in written if not _THOUSANDS.fullmatch(cell))) & {".", ","}
    if not marks and table.delimiter == ",":
        marks = {"."}
    jobs: Jobs = {}
    for (job, _), group in groups.items():
        weights = {_weight(row, marks) for row in group if "weight" in row.cells} or {1.0}
        if len(weights) > 1:
            cause = f"the rows of this routine give different weights, {sorted(weights)}."
            raise BadFile(cause, group[0].line)
        machines: list[Hashable] = [name for row in group for name in row.machines]
        jobs.setdefault(job, []).append((machines, weights.pop()))
    return jobs, named_target


def _role(heading: str) -> str:
    key = re.sub(r"(name|id|\d+)$", "", heading_key(heading[:100]))
    return _SYNONYMS.get(key, key)


def _take_header(table: Table) -> tuple[list[str], list[_Row]]:
    """Remove the header and all above it. Return each column's role, and the settings above."""
    settings = []
    for position, (cells, line) in enumerate(islice(table, 50)):
        roles = [_role(cell) for cell in cells]
        if "job" in roles and {"machine", "machines"} & set(roles):
            table.drop_first(position + 1)
            break
        filled = [cell for cell in cells if cell]
        if len(filled) == 1:
            filled = [part.strip() for part in re.split("[:=]", filled[0], maxsplit=1)]
        if len(filled) == 2 and _role(filled[0]) in ("target", "version"):
            settings.append(_Row(line, {_role(filled[0]): filled[1]}, []))
    else:
        raise table.error("found no header. Start with a row such as job,machines,weight,target.")
    ignored = []
    for heading, role in zip(cells, roles, strict=True):
        if role in _ROLES and not role.startswith("machine") and roles.count(role) > 1:
            raise BadFile(f"there are two {role} columns.", line)
        if role not in _ROLES and (near := get_close_matches(role, _ROLES, n=1, cutoff=0.75)):
            raise BadFile(f"unknown column {show(heading)}. Did you mean {near[0]!r}?", line)
        if heading and role not in _ROLES:
            ignored.append(show(heading))
    if ignored:
        table.source.note(f"ignored the columns {', '.join(ignored)}.", line)
    table.drop_repeats(cells)
    return roles, settings


def _row(roles: list[str], cells: list[str], line: int) -> _Row:
    if len(cells) > len(roles):
        advice = "Put quotation marks around a cell that lists several machines."
        raise BadFile(f"there are {len(cells)} cells under {len(roles)} headings. {advice}", line)
    row = _Row(line, {}, [])
    for role, cell in zip(roles, cells, strict=False):
        if role in _ROLES and is_spreadsheet_error(cell):
            raise BadFile(f"the {role} cell holds the error {show(cell)}.", line)
        if role == "machines":
            row.machines.extend(filter(None, map(str.strip, _LIST_SEPARATOR.split(cell))))
        elif cell and role == "machine":
            if re.search(r"[;|\n]", cell):
                cause = f"{show(cell)} looks like several machines. Name the column 'machines'."
                raise BadFile(cause, line)
            row.machines.append(cell)
        elif cell:
            row.cells[role] = cell
    for role in ("job", "routine"):
        if role in roles and role not in row.cells:
            raise BadFile(f"the {role} cell is blank. Fill it in on every row.", line)
    if not row.machines:
        raise BadFile(f"job {show(row.cells['job'])} has no machine on this row.", line)
    return row


def _agreed(rows: list[_Row], role: str) -> str | None:
    """The one value that the filled cells of a column hold."""
    value = None
    for row in rows:
        cell = row.cells.get(role)
        if cell and value and cell != value:
            cause = f"the {role} is {show(cell)} here but {show(value)} above. Name just one."
            raise BadFile(cause, row.line)
        value = value or cell
    return value


def _check_spaces(rows: list[_Row], target: str) -> None:
    """Names may hold spaces, so "a b" is one machine: stop where it seems to be two."""
    known = {name for row in rows for name in row.machines} | {target}
    for row in rows:
        for name in row.machines:
            words = name.split()
            if len(words) > 1 and (target in words or known.issuperset(words)):
                raise BadFile(
                    f"{show(name)} could be one machine or several. Separate machines with "
                    "semicolons, or give each its own column, headed 'machine 1', 'machine 2'.",
                    row.line,
                )


def _weight(row: _Row, decimal_marks: set[str]) -> float:
    cell = row.cells["weight"]
    if _THOUSANDS.fullmatch(cell) and decimal_marks != {cell[-4]}:
        fix = f"Write {cell[:-4]}.{cell[-3:]}0 or {cell[:-4]}{cell[-3:]}."
        raise BadFile(f"the weight {show(cell)} could be a decimal or thousands. {fix}", row.line)
    weight = 0.0
    if number := _NUMBER.fullmatch(cell):
        weight = float(number[1].replace(",", ".") + (number[2] or "")) / (100 if number[3] else 1)
    if not 0 < weight < math.inf:
        raise BadFile(f"the weight must be a positive, finite number, not {show(cell)}.", row.line)
    return weight
