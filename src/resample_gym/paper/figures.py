"""A claim's figure: a panel for each quantity, with measurements against the expected curve."""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from matplotlib.transforms import ScaledTranslation, Transform

from resample_gym.rendering import plot_style
from resample_gym.rendering.plot_style import BLACK, plain_number

Point = dict[str, Any]
Styles = dict[str, dict[str, Any]]

_PANEL_INCHES = 4.4, 3.9
_DASHES = ("--", ":", "-.")
_FAILURE = "#C00000"


@plot_style.house_style()
def as_png(result: dict[str, Any]) -> bytes:
    corrected = result["corrected"] or {"checks": [], "holds": False}
    points = result["checks"] + corrected["checks"]
    panels = _grouped(points, lambda point: point["quantity"]).values()
    rows, columns = -(-len(panels) // 3), min(len(panels), 3)
    figure = Figure((max(_PANEL_INCHES[0] * columns, 6.4), _PANEL_INCHES[1] * rows))
    styles = plot_style.series_styles(_column(points, "series"))
    for axes, panel in zip(plot_style.panels(figure, len(panels), 3), panels, strict=True):
        _draw_panel(axes, panel, styles)
    title = result["name"].replace("-", " ").capitalize().replace("Pagerank", "PageRank")
    failure = "holds only as corrected" if corrected["holds"] else "does not hold"
    figure.suptitle(f"{title}: {'holds' if result['holds'] else failure}")
    return plot_style.image(figure, "png", dpi=100)


def _grouped(points: Iterable[Point], key: Callable[[Point], Any]) -> dict[Any, list[Point]]:
    groups: dict[Any, list[Point]] = {}
    for point in points:
        groups.setdefault(key(point), []).append(point)
    return groups


def _column(points: list[Point], name: str) -> list[Any]:
    return [point[name] for point in points]


def _draw_panel(axes: Axes, points: list[Point], styles: Styles) -> None:
    named = isinstance(points[0]["at"], str)
    by_series = _grouped(points, lambda point: point["series"])
    places = {name: _dodged(axes, rank, len(by_series)) for rank, name in enumerate(by_series)}
    for series, own in by_series.items():
        own = list({point["at"]: point for point in own}.values())
        at, measured = _column(own, "at"), _column(own, "measured")
        style = {"ls": "" if named else "-", "lw": 1, "ms": 5, **styles[series]}
        (line,) = axes.plot(at, measured, label=series, **style)
        spread = [point for point in own if point["low"] is not None]
        at, low, high = (_column(spread, key) for key in ("at", "low", "high"))
        bars = axes.vlines(at, low, high, color=style["color"])
        for drawn in (line, bars):
            drawn.set_transform(places[series])

    by_formula = _grouped(points, lambda point: f"{point['relation']} {point['formula']}")
    for index, (label, own) in enumerate(by_formula.items()):
        _draw_expected(axes, label, own, _DASHES[index % len(_DASHES)], styles)
        if failed := [point for point in own if not point["holds"]]:
            at, measured = _column(failed, "at"), _column(failed, "measured")
            axes.plot(at, measured, "o", ms=18, mfc="none", color=_FAILURE, label=f"not {label}")

    _scale(axes, points, named)
    axes.set_xlabel("horizon T" if points[0]["over"] == "T" else points[0]["over"])
    axes.set_ylabel(textwrap.fill(points[0]["quantity"], 32))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, fontsize=8)


def _dodged(axes: Axes, rank: int, count: int) -> Transform:
    """Series stand a little apart, so that none hides another with the same values."""
    inches = (rank - (count - 1) / 2) * min(0.07, 0.28 / count)
    return axes.transData + ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)


def _draw_expected(
    axes: Axes, label: str, points: list[Point], dashes: str, styles: Styles
) -> None:
    """One black curve, or one in each series' colour where they expect different values."""
    last = {point["at"]: point["expected"] for point in points}
    shared = all(point["expected"] == last[point["at"]] for point in points)
    for series, own in _grouped(points, lambda point: None if shared else point["series"]).items():
        curve = {point["at"]: point["expected"] for point in own}
        alone = len(curve) == 1 or isinstance(own[0]["at"], str)
        at = list(curve) if alone else sorted(curve)
        style = {"marker": "_", "markersize": 24, "linestyle": ""} if alone else {"ls": dashes}
        color = BLACK if shared else styles[series]["color"]
        axes.plot(at, [curve[x] for x in at], color=color, label=label, **style)
        label = ""


def _scale(axes: Axes, points: list[Point], named: bool) -> None:
    ticks = list(dict.fromkeys(_column(points, "at")))
    if named:
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    else:
        if 0 < 4 * min(ticks) <= max(ticks):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(sorted(ticks)[:: 1 + len(ticks) // 8])
        axes.xaxis.set_major_formatter(plain_number)
    values = _column(points, "measured") + _column(points, "expected")
    if 0 < min(values) < 1e-6:
        axes.set_yscale("log" if max(values) > 20 * min(values) else "linear")
        axes.yaxis.set_major_formatter("{x:.4g}")
        return
    if 0 < 20 * min(values) < max(values) and max(values) > 2:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        top = max(values + [point["high"] or 0 for point in points]) or 1
        axes.set_ylim(-0.05 * top, 1.08 * top)
    axes.yaxis.set_major_formatter(plain_number)
