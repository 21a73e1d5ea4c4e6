"""The report and its pictures. None of these holds a user's text: the page around them does."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, NullLocator

from resample_gym.auditing.frontier import PROVEN, frontier_in_words
from resample_gym.auditing.suite import MARGIN, UNDEFENDED, Row
from resample_gym.auditing.wording import conclusion, describe, size, status, trend_in_words
from resample_gym.defenders.binomial import Binomial
from resample_gym.rendering.pages import embedded, templates
from resample_gym.rendering.plot_style import (
    AMBER,
    BLACK,
    BLUE,
    GREY,
    OWN_DEFENDER,
    RED,
    house_style,
    panels,
    plain_number,
    series_styles,
)
from resample_gym.settings import setting_title

_WIDTH, _HIT = 9.0, (0.98, 0.78, 0.55)
_AUDITED = "audited defender"
_TICKS = [0, *(digit * 10**power for power in range(6) for digit in (1, 2, 5))]
_LABELLED = {1, 2, 3, 4, 6, 9, 14, 24, 64}


def render(document: Row, film: Row) -> str:
    cells, frontier = document["cells"], document["frontier"]
    homes = [cell for cell in cells if len(cell["built_in"]) > 1]
    bursts = [cell for cell in homes if cell["your_game"]] or homes[1:2]
    bursts = [homes[0], *(cell for cell in bursts if cell is not homes[0])]
    with house_style():
        figures = {
            "timeline": timeline(film),
            "cost": _bias_against(homes, "redraws_per_touch", "redraws per touch"),
            "burst": _bias_against(bursts, "burst", "burst: the most redraws in one step"),
            "frontier": frontier and _frontier(frontier),
            "growth": document["growth"] and _growth(document["growth"], cells),
        }
        pictures = {name: embedded(figure) for name, figure in figures.items() if figure}
    pages = templates()
    pages.filters |= {"describe": describe, "size": size, "status": status}
    return pages.get_template("auditing/report.html.jinja").render(
        audit=document,
        conclusion=conclusion(document),
        comparison=frontier and frontier_in_words(frontier),
        worst=cells[document["worst"]["cell"]],
        homes=homes,
        pictures=pictures,
        margin=MARGIN,
        undefended=UNDEFENDED,
        film=film,
        trend_in_words=trend_in_words,
    )


def _error(row: Row) -> list[list[float]]:
    low, high = row["bias_interval"]
    return [[max(row["bias"] - low, 0)], [max(high - row["bias"], 0)]]


def _grid(count: int, columns: int) -> tuple[Figure, list[Any]]:
    figure = Figure((_WIDTH, 0.6 + 2.8 * -(-count // columns)))
    return figure, panels(figure, count, columns)


def _with_legend(figure: Figure) -> Figure:
    found: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found |= zip(labels, handles, strict=True)
    columns = len(found) if len(found) < 7 else 5
    figure.legend(found.values(), list(found), loc="outside upper center", ncols=columns)
    return figure


def _title(cell: Row) -> str:
    name = "Your game" if cell["your_game"] else setting_title(cell["setting"])
    return f"{name}: {cell['size']:,} {cell['unit']}, horizon {cell['horizon']:,}"


def _bias_against(cells: Sequence[Row], cost: str, label: str) -> Figure:
    figure, all_axes = _grid(len(cells), 2)
    for axes, cell in zip(all_axes, cells, strict=True):
        styles = {_AUDITED: {**OWN_DEFENDER, "zorder": 3}, **series_styles(cell["built_in"])}
        rows = {_AUDITED: cell, **cell["built_in"]}
        costs = {name: row["cost"][cost] or 0 for name, row in rows.items()}
        for name, row in rows.items():
            point = costs[name], row["bias"]
            axes.errorbar(*point, _error(row), ls="", color=styles[name]["color"], lw=1)
            axes.plot(*point, ls="", label=name, clip_on=False, **styles[name])
        axes.axhline(cell["threshold"], color=BLACK, ls="--", lw=1, label="threshold")
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.xaxis.set_major_formatter(plain_number)
        axes.set_xlim(-0.3, 2 * max(5, *costs.values()))
        highest = max(cell["threshold"], *(row["bias_interval"][1] for row in rows.values()))
        axes.set_ylim(0, 1.12 * highest)
        axes.set(title=_title(cell), xlabel=label, ylabel="bias under the worst attack")
        axes.grid(True)
    return _with_legend(figure)


def _growth(ladders: Sequence[Row], cells: Sequence[Row]) -> Figure:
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
    return _with_legend(figure)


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
    colours = np.where(held[..., None] > 0, _HIT, 1.0)
    extent = -0.5, horizon + 0.5, rows - 0.5, -0.5
    top.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
    top.fill([], [], color=_HIT, label="holds a hit")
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
    return _with_legend(figure)


def _frontier(frontier: Row) -> Figure:
    figure = Figure((_WIDTH, 4.4))
    axes, own, is_proven = figure.subplots(), frontier["audited"], frontier["basis"] == PROVEN
    curve = {
        int(k): rule
        for rule in frontier["rules"]
        if (k := rule["defender"].partition(f"{Binomial.name},k=")[2])
    }
    others = [rule for rule in frontier["rules"] if rule not in curve.values()]
    styles = series_styles([Binomial.name, *(rule["defender"] for rule in others)])
    costs, biases = ([rule[key] for rule in curve.values()] for key in ("redraws", "bias"))
    axes.plot(costs, biases, lw=1.2, ms=5, label=Binomial.name, **styles[Binomial.name])
    for k, rule in curve.items():
        if k in _LABELLED or not is_proven:
            place = rule["redraws"], rule["bias"]
            axes.annotate(
                f"k={k}", place, (-5, -4), textcoords="offset points", ha="right", va="top"
            )
    for rule in others:
        name = rule["defender"]
        axes.plot(rule["redraws"], rule["bias"], ls="", ms=7, label=name, **styles[name])
    axes.plot(own["redraws"], own["bias"], label=_AUDITED, ls="", **OWN_DEFENDER)
    points = [own, *frontier["rules"]]
    for point in points:
        if "bias_interval" in point:
            axes.vlines(point["redraws"], *point["bias_interval"], color="black", lw=0.8)
    # Without a defence the proven bias is the horizon, which would flatten all the rest.
    top = max(
        point["bias"] for point in points if point is own or point["redraws"] or not is_proven
    )
    axes.fill_between(
        [-1, own["redraws"]], 0.1, own["bias"], color=RED, alpha=0.07, lw=0, label="better on both"
    )
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set_yscale("log")
    right = 1.5 * max(point["redraws"] for point in points)
    for axis, ticks, end in ((axes.xaxis, _TICKS, right), (axes.yaxis, _TICKS[1:], top)):
        axis.set_ticks([tick for tick in ticks if end < 2000 or str(tick)[0] in "01"])
        axis.set_major_formatter(plain_number)
        axis.set_minor_formatter(NullFormatter())
    axes.set(
        xlim=(-0.4, right),
        ylim=(0.7, 1.5 * top),
        xlabel="the most redraws of one touch" if is_proven else "redraws per touch",
        ylabel="proven bound on the bias" if is_proven else "bias under the worst attack",
    )
    axes.grid(True)
    shown = zip(*axes.get_legend_handles_labels(), strict=True)
    hidden = {rule["defender"] for rule in others if rule["bias"] > 1.5 * top}
    handles, labels = zip(*(pair for pair in shown if pair[1] not in hidden), strict=True)
    figure.legend(handles, labels, loc="outside right upper")
    return figure
