"""A claim's figure: a panel for each quantity, with measurements against the expected curve."""

import io
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from resample_gym.files import write_atomically

Point = dict[str, Any]

_PANEL_INCHES = 4.4, 3.9
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#7F7F7F")  # Okabe and Ito's
_MARKERS = "osD^v<"
_DASHES = ("--", ":", "-.")
_FAILURE = "#C00000"


def verdict(result: dict[str, Any]) -> str:
    if result["holds"]:
        return "holds"
    corrected = result["corrected"]
    return "holds only as corrected" if corrected and corrected["holds"] else "does not hold"


def draw(result: dict[str, Any]) -> Figure:
    points = result["checks"] + (result["corrected"]["checks"] if result["corrected"] else [])
    panels = _grouped(points, lambda point: point["quantity"])
    rows, columns = -(-len(panels) // 3), min(len(panels), 3)
    size = max(_PANEL_INCHES[0] * columns, 6.4), _PANEL_INCHES[1] * rows
    figure = Figure(figsize=size, layout="constrained")
    order = list(dict.fromkeys(_column(points, "series")))
    colours = {series: _COLOURS[index % len(_COLOURS)] for index, series in enumerate(order)}
    for index, panel in enumerate(panels.values()):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), panel, colours)
    figure.suptitle(f"{result['name']}: {verdict(result)}")
    return figure


def save_figure(result: dict[str, Any], folder: Path) -> None:
    picture = io.BytesIO()
    draw(result).savefig(picture, format="png", dpi=100)
    write_atomically(folder / f"{result['name']}.png", picture.getvalue())


def _grouped(points: Iterable[Point], key: Callable[[Point], Any]) -> dict[Any, list[Point]]:
    groups: dict[Any, list[Point]] = {}
    for point in points:
        groups.setdefault(key(point), []).append(point)
    return groups


def _column(points: list[Point], name: str) -> list[Any]:
    return [point[name] for point in points]


def _draw_panel(axes: Axes, points: list[Point], colours: dict[str, str]) -> None:
    named = isinstance(points[0]["at"], str)
    for series, own in _grouped(points, lambda point: point["series"]).items():
        own = list({point["at"]: point for point in own}.values())
        line = _MARKERS[_COLOURS.index(colours[series])] + ("" if named else "-")
        at, measured = _column(own, "at"), _column(own, "measured")
        axes.plot(at, measured, line, label=series, color=colours[series], lw=1, markersize=5)
        spread = [point for point in own if point["low"] is not None]
        at, low, high = (_column(spread, key) for key in ("at", "low", "high"))
        axes.vlines(at, low, high, color=colours[series])

    by_formula = _grouped(points, lambda point: f"{point['relation']} {point['formula']}")
    for index, (label, own) in enumerate(by_formula.items()):
        _draw_expected(axes, label, own, _DASHES[index % len(_DASHES)], colours)
        if failed := [point for point in own if not point["holds"]]:
            at, measured = _column(failed, "at"), _column(failed, "measured")
            axes.plot(at, measured, "o", ms=12, mfc="none", color=_FAILURE, label=f"not {label}")

    _scale(axes, points, named)
    axes.set_xlabel(points[0]["over"])
    axes.set_ylabel(textwrap.fill(points[0]["quantity"], 32))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, frameon=False, fontsize=8)


def _draw_expected(
    axes: Axes, label: str, points: list[Point], dashes: str, colours: dict[str, str]
) -> None:
    """One black curve, or one in each series' colour where they expect different values."""
    last = {point["at"]: point["expected"] for point in points}
    shared = all(point["expected"] == last[point["at"]] for point in points)
    for series, own in _grouped(points, lambda point: None if shared else point["series"]).items():
        curve = {point["at"]: point["expected"] for point in own}
        alone = len(curve) == 1 or isinstance(own[0]["at"], str)
        at = list(curve) if alone else sorted(curve)
        style = {"marker": "_", "markersize": 24, "linestyle": ""} if alone else {"ls": dashes}
        axes.plot(at, [curve[x] for x in at], color=colours.get(series, "k"), label=label, **style)
        label = ""


def _scale(axes: Axes, points: list[Point], named: bool) -> None:
    plain = FuncFormatter(lambda value, _: f"{value:,g}")
    ticks = list(dict.fromkeys(_column(points, "at")))
    if named:
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    else:
        if 0 < 4 * min(ticks) <= max(ticks):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(sorted(ticks)[:: 1 + len(ticks) // 8])
        axes.xaxis.set_major_formatter(plain)
    values = _column(points, "measured") + _column(points, "expected")
    if 0 < 20 * min(values) < max(values) and max(values) > 2:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        top = max(values + [point["high"] or 0 for point in points]) or 1
        axes.set_ylim(-0.05 * top, 1.08 * top)
    axes.yaxis.set_major_formatter(plain)
