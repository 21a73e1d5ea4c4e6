"""A sweep's `results.csv` and plots."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resample_gym.files import write_atomically
from resample_gym.runner.spreadsheets import as_csv, as_text
from resample_gym.settings import setting_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULTS = "results.csv"
MAX_PANELS = 12
_INTERVALS = ("load", "bias")
_FIGURES = ("peak_static_load", "touches", "resamples", "batches", "ceiling")
_LATER_FIGURES = ("redraws_per_touch", "burst")
_MAX_LEGEND = 24
_MAX_LABEL = 40

Row = Mapping[str, Any]


def is_whole(result: Any) -> bool:
    """Whether a stored result still holds a number, or nothing, for each column."""
    try:
        (row,) = tidy_rows([{}], [result])
    except (AttributeError, KeyError, TypeError):
        return False
    numbers = all(value is None or type(value) in (int, float) for value in row.values())
    return numbers and row["load_mean"] is not None and row.keys() >= set(_FIGURES)


def tidy_rows(coordinates: Sequence[Row], results: Sequence[Row]) -> list[dict[str, Any]]:
    """A figure that some cells lack, since an earlier release played them, gets no column."""
    ends = ("mean", "low", "high")
    figures = [name for name in _FIGURES + _LATER_FIGURES if all(name in r for r in results)]
    return [
        {
            **place,
            **{f"{of}_{end}": (result[of] or {}).get(end) for of in _INTERVALS for end in ends},
            **{name: result[name] for name in figures},
        }
        for place, result in zip(coordinates, results, strict=True)
    ]


def _plots(cells: Sequence[Row], options: Sequence[str]) -> dict[str, tuple[str, list[str]]]:
    """For each plot's file, the axis that runs across it and the axes that make its panels."""
    axes = ["setting", *options, "episodes", "seed"]
    varied = [axis for axis in axes if len({as_text(cell[axis]) for cell in cells}) > 1]
    return {
        f"load-by-{across}.png": (across, [axis for axis in varied if axis != across])
        for across in [axis for axis in varied if axis in options] or ["defender"]
    }


def output_names(cells: Sequence[Row], options: Sequence[str]) -> list[str]:
    return [RESULTS, *_plots(cells, options)]


def write_results(out: Path, rows: Sequence[Row], options: Sequence[str]) -> list[Path]:
    """`results.csv` comes last, so that it stands for a finished sweep."""
    from resample_gym.rendering.plot_style import house_style, image

    with house_style():
        for name, (across, facets) in _plots(rows, options).items():
            write_atomically(out / name, image(plot(rows, across, facets), "png"))
    write_atomically(out / RESULTS, as_csv(rows))
    return [out / name for name in output_names(rows, options)]


def _short(text: str) -> str:
    return text if len(text) <= _MAX_LABEL else f"…{text[1 - _MAX_LABEL :]}"


def _grouped(rows: Sequence[Row], keys: Sequence[str]) -> Iterator[tuple[list[str], list[Row]]]:
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in rows:
        groups[tuple(as_text(row[key]) for key in keys)].append(row)
    return ((list(values), group) for values, group in groups.items())


def _scale(row: Row) -> tuple[Any, Any]:
    """Panels whose loads mean the same thing share a scale."""
    return row["setting"], row.get("measure")


def plot(rows: Sequence[Row], across: str, facets: Sequence[str]) -> "Figure":
    """Load against one axis: a colour for each defender, and a panel for each attack and for each
    value of the other axes. Against the defenders themselves, the colours are the attacks."""
    from matplotlib.figure import Figure

    from resample_gym.rendering.plot_style import panels, series_styles

    series = "attack" if across == "defender" else "defender"
    facets = facets if across == "defender" else ["attack", *facets]
    groups, names = list(_grouped(rows, facets)), list(dict.fromkeys(row[series] for row in rows))
    shown, values = groups[:MAX_PANELS], [*{as_text(r[across]): r[across] for r in rows}.values()]
    numeric = all(type(value) in (int, float) for value in values)
    places = {as_text(value): value if numeric else index for index, value in enumerate(values)}
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    figure = Figure((3.0 + max(3.6 * columns, 5.5), 0.8 + 3.2 * -(-len(shown) // columns)))
    handles, styles = {}, series_styles(names)
    tops: dict[Any, float] = defaultdict(float)
    for row in rows:
        tops[_scale(row)] = max(tops[_scale(row)], row["load_high"] or row["load_mean"])
    for axes, (labels, group) in zip(panels(figure, len(shown), columns), shown, strict=True):
        for (name,), line in _grouped(group, [series]):
            index = names.index(name)
            shift = 0 if numeric else 0.6 * ((index + 0.5) / len(names) - 0.5)
            line.sort(key=lambda row: places[as_text(row[across])])
            handles[name] = axes.errorbar(
                [places[as_text(row[across])] + shift for row in line],
                [row["load_mean"] for row in line],
                [(row["load_high"] or row["load_mean"]) - row["load_mean"] for row in line],
                linestyle="-" if numeric else "",
                **styles[name],
            )
        if numeric and min(values) > 0 and max(values) >= 4 * min(values):
            axes.set_xscale("log")
        if not numeric or len(values) <= 8 or axes.get_xscale() == "log":
            ticks = sorted(places, key=places.__getitem__)[:: -(-len(places) // 16)]
            slant = {"rotation": 25, "ha": "right"} if sum(map(len, ticks)) > 36 else {}
            axes.set_xticks([places[tick] for tick in ticks], map(_short, ticks), **slant)
            axes.minorticks_off()
        title = ", ".join(map(_in_words, facets, labels))
        axes.set(title=textwrap.fill(title, 42), xlabel=across.replace("_", " "))
        axes.set_ylabel("mean load")
        axes.set_ylim(0, 1.08 * max(tops[_scale(row)] for row in group) or 1)
        axes.grid(True)
    listed = list(handles)[:_MAX_LEGEND]
    legend = figure.legend(
        [handles[name] for name in listed], ["x"] * len(listed), loc="outside right center"
    )
    for text, name in zip(legend.get_texts(), listed, strict=True):
        text.set_text(_short(name))  # passed above, a name that starts with _ would be dropped
    settings = ", ".join(dict.fromkeys(setting_title(row["setting"]) for row in rows))
    part = f" (the first {len(shown)} of {len(groups)} panels)" if groups != shown else ""
    figure.suptitle(f"{settings}: load with 95% intervals{part}")
    return figure


def _in_words(key: str, value: str) -> str:
    shown = _short(setting_title(value) if key == "setting" else value)
    return shown if key == "setting" else f"{key.replace('_', ' ')}: {shown}"
