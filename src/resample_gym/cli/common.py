"""The progress bar, the tables and the figures that the commands share."""

import inspect
import json
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from resample_gym.cli.streams import OUTPUT, output_to_stderr, tell
from resample_gym.files import writing_to

Result = TypeVar("Result")


def call(function: Callable[..., Result], given: Namespace, **more: Any) -> Result:
    """Each parameter gets the command's argument of the same name, if there is one."""
    names = inspect.signature(function).parameters.keys() & vars(given).keys()
    return function(**{name: getattr(given, name) for name in names} | more)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Yield `update(share, note="")`. The bar, and whatever users' code prints, go to stderr."""
    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        TextColumn("{task.fields[note]}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task, logged = bar.add_task(title, total=1.0, note=""), 0

    def update(share: float, note: str = "") -> None:
        nonlocal logged
        bar.update(task, completed=share, note=note)
        # A log file gets a line for each tenth of a long run instead of a bar.
        if bar.disable and int(share * 10) > logged and (note or (bar.tasks[0].elapsed or 0) > 10):
            logged = int(share * 10)
            tell(f"{title} {share:4.0%} {note}")

    with output_to_stderr(), bar:
        yield update


@writing_to(OUTPUT)
def print_table(title: str, rows: Sequence[Mapping[str, str]], text_columns: int = 1) -> None:
    """Rows are plain text by header. The first `text_columns` align left, and the figures right."""
    table = Table(
        title=Text(title),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for index, header in enumerate(rows[0]):
        is_text = index < text_columns
        table.add_column(
            header, justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text
        )
    for row in rows:
        table.add_row(*map(Text, row.values()))
    console = Console()
    (console if console.is_terminal else Console(width=160)).print(table)


@writing_to(OUTPUT)
def report(document: Any, given: Namespace, in_words: Callable[[Any, Namespace], None]) -> None:
    """Print a command's result, as JSON if that is asked for."""
    for warning in document.get("warnings", []):
        tell(f"Warning: {warning}")
    if given.json:
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        in_words(document, given)


def chance_remark(pairs: Iterable[tuple[float, float | None]]) -> str:
    """What to say if any measured mean lies above its ceiling, and otherwise nothing."""
    passed = any(ceiling is not None and mean > ceiling + 1e-9 for mean, ceiling in pairs)
    return passed * "The mean of a sample can lie above the ceiling by chance."


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{2 if abs(value) >= 1 else 3}f}"


def interval(ends: Mapping[str, Any], number: Callable[[float], str] = figure) -> str:
    return "-" if ends["low"] is None else f"{number(ends['low'])}–{number(ends['high'])}"
