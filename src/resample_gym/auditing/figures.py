"""The report's pictures. None holds a user's text: the page around them does."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from resample_gym.auditing.suite import UNDEFENDED
from resample_gym.rendering.plot_style import (
    AMBER,
    BLACK,
    BLUE,
    GREY,
    OWN_DEFENDER,
    RED,
    panels,
    plain_number,
    series_styles,
)
from resample_gym.settings import setting_title

Row = Mapping[str, Any]
_WIDTH = 9.0
_AUDITED = "audited defender"


def _error(row: Row) -> list[list[float]]:
    low, high = row["bias_interval"]
    return [[max(row["bias"] - low, 0)], [max(high - row["bias"], 0)]]


def _grid(count: int, columns: int) -> tuple[Figure, list[Any]]:
    figure = Figure((_WIDTH, 0.6 + 2.8 * -(-count // columns)))
    return figure, panels(figure, count, columns)


def _legend(figure: Figure) -> None:
    found: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found |= zip(labels, handles, strict=True)
    columns = len(found) if len(found) < 7 else 5
    figure.legend(found.values(), list(found), loc="outside upper center", ncols=columns)


def _title(cell: Row) -> str:
    name = "Your game" if cell["your_game"] else setting_title(cell["setting"])
    return f"{name}: {cell['size']:,} {cell['unit']}, horizon {cell['horizon']:,}"


def _bias_against(axes: Any, cell: Row, cost: str, label: str) -> None:
    styles = {_AUDITED: {**OWN_DEFENDER, "zorder": 3}, **series_styles(cell["built_in"])}
    rows = {_AUDITED: cell, **cell["built_in"]}
    costs = {name: row["cost"][cost] or 0 for name, row in rows.items()}
    for name, row in rows.items():
        axes.errorbar(
            costs[name], row["bias"], _error(row), ls="", color=styles[name]["color"], lw=1
        )
        axes.plot(costs[name], row["bias"], ls="", label=name, clip_on=False, **styles[name])
    axes.axhline(cell["threshold"], color=BLACK, ls="--", lw=1, label="threshold")
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.xaxis.set_major_formatter(plain_number)
    axes.set_xlim(-0.3, 2 * max(5, *costs.values()))
    axes.set_ylim(0, 1.12 * max(cell["threshold"], *(r["bias_interval"][1] for r in rows.values())))
    axes.set(title=_title(cell), xlabel=label, ylabel="bias under the worst attack")
    axes.grid(True)


def bias_against_cost(cells: Sequence[Row]) -> Figure:
    figure, all_axes = _grid(len(cells), 2)
    for axes, cell in zip(all_axes, cells, strict=True):
        _bias_against(axes, cell, "redraws_per_touch", "redraws per touch")
    _legend(figure)
    return figure


def bias_against_burst(cells: Sequence[Row]) -> Figure:
    figure, all_axes = _grid(len(cells), 2)
    for axes, cell in zip(all_axes, cells, strict=True):
        _bias_against(axes, cell, "burst", "burst: the most redraws in one step")
    _legend(figure)
    return figure


def growth(ladders: Sequence[Row], cells: Sequence[Row]) -> Figure:
    """On these axes a logarithm is a straight line, and a power bends upwards."""
    figure, all_axes = _grid(len(ladders), 3)
    for axes, ladder in zip(all_axes, ladders, strict=True):
        rungs = [cells[index] for index in ladder["cells"]]
        values, biases = [r["ladder"]["value"] for r in rungs], [r["bias"] for r in rungs]
        thresholds = [rung["threshold"] for rung in rungs]
        top = 1.25 * max(*(rung["bias_interval"][1] for rung in rungs), *thresholds)
        axes.errorbar(values, biases, np.hstack([_error(r) for r in rungs]), ls="", color=RED)
        axes.plot(values, biases, "o-", color=RED, label=_AUDITED, zorder=3)
        batches = [rung["probed_batches"] for rung in rungs]
        axes.plot(
            values, batches, "^:", ms=9, mfc="none", color=AMBER, label="batches in the probe"
        )
        undefended = [rung["built_in"][UNDEFENDED]["bias"] for rung in rungs]
        axes.plot(values, undefended, "X:", color=GREY, label=UNDEFENDED)
        top = max(top, min(1.1 * max(*undefended, *batches), 1.6 * top))
        axes.plot(values, thresholds, "_--", ms=12, color=BLACK, lw=1, label="threshold")
        axes.set_xscale("log", base=2)
        axes.set_xticks(values, [f"{value:,}" for value in values])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set(xlim=(values[0] / 1.4, values[-1] * 1.4), ylim=(0, top), ylabel="bias")
        axes.set(title=setting_title(ladder["setting"]), xlabel=ladder["varies"])
        axes.grid(True)
    _legend(figure)
    return figure


def timeline(film: Row) -> Figure:
    figure = Figure((_WIDTH, 5.8))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    horizon, rows = len(film["load"]) - 1, film["rows"]
    time, row, touched, hit = np.array(film["draws"]).T
    held = np.zeros((rows, horizon + 1))
    for index in range(rows):
        times = [*time[row == index], horizon + 1]
        for (start, end), value in zip(pairwise(times), hit[row == index], strict=True):
            held[index, start:end] = value
    top.imshow(
        np.where(held[..., None] > 0, (0.98, 0.78, 0.55), 1.0),
        aspect="auto", interpolation="nearest", extent=(-0.5, horizon + 0.5, rows - 0.5, -0.5),
    )  # fmt: skip
    top.fill([], [], color=(0.98, 0.78, 0.55), label="holds a hit")
    redrawn, size = (touched == 0) & (time > 0), min(5.0, 210 / rows)
    dense = len(time) > 3000  # as vectors, so many marks would make the page megabytes
    dots = {"ms": size * (0.3 if dense else 0.6), "mew": 0, "color": BLUE, "rasterized": dense}
    top.plot(time[redrawn], row[redrawn], "o", label="redrawn by the defender", **dots)
    crosses = {"ms": size, "mew": 1.1, "color": BLACK}
    top.plot(time[touched > 0], row[touched > 0], "x", label="touched by the adversary", **crosses)
    top.set(ylabel="object", xlim=(-0.01 * horizon - 0.5, 1.01 * horizon + 0.5))
    top.yaxis.set_major_locator(MaxNLocator(integer=True))
    bottom.plot(film["load"], drawstyle="steps-mid", color=RED, label="load")
    bottom.plot(film["static_load"], "--", lw=1, color=GREY, label="static load")
    bottom.set(xlabel="time", ylabel="load", ylim=(0, None))
    bottom.grid(True)
    _legend(figure)
    return figure
