"""The one style of every plot."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from resample_gym.defenders import DEFENDERS

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
BLUE, RED, GREEN, PINK, AMBER, SKY, BLACK, GREY = COLORS
# For the built-in defenders in the order of their table, and then for anything else. Red is kept
# for a user's own defender, and the numbers are from Paul Tol's muted scheme.
_MUTED = ("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#117733", "#CC6677")
_COLORS = (GREY, BLACK, AMBER, BLUE, GREEN, PINK, SKY, *_MUTED)
_MARKERS = "Xo^sDvP<>p*hd8"
# A user's own defender is a ring, so that it hides no built-in one that it equals.
OWN_DEFENDER: dict[str, Any] = {"marker": "o", "ms": 15, "mfc": "none", "mew": 2.2, "color": RED}

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # users' names stay text; a log axis so needs a plain formatter
    "svg.hashsalt": "resample-gym",  # the same figures give the same file
    "axes.prop_cycle": f"cycler(color={list(COLORS)})",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def plain_number(value: float, _: object = None) -> str:
    """A tick's label."""
    return f"{value:,.0f}" if value >= 1000 else f"{value:,g}"


def series_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A `color` and a `marker` for each series of a figure.

    A built-in defender has the same ones in every plot. Where it appears with several parameters,
    the bare name or else the first keeps them. Under several attacks, named as in "greedy, idle",
    it keeps its colour.
    """
    places = {name: index for index, name in enumerate(DEFENDERS)}
    names = list(dict.fromkeys(names))
    styles = {}
    for name in sorted(names, key=lambda name: "," in name):
        if (index := places.pop(name.partition(",")[0], None)) is not None:
            color, marker = _COLORS[index % len(_COLORS)], _MARKERS[index % len(_MARKERS)]
            styles[name] = {"color": color, "marker": marker}
    first = {name.partition(", ")[0]: style for name, style in styles.items()}
    markers = cycle(_MARKERS[1:])
    for name in names:
        if name not in styles and (style := first.get(name.partition(", ")[0])):
            styles[name] = {**style, "marker": next(m for m in markers if m != style["marker"])}
    taken = {style["color"] for style in styles.values()}
    spare = zip(cycle(c for c in (RED, *reversed(_COLORS)) if c not in taken), cycle(_MARKERS[1:]))
    for name in names:
        if name not in styles:
            styles[name] = dict(zip(("color", "marker"), next(spare), strict=True))
    return {name: styles[name] for name in names}


def image(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    """A figure as "png" or "svg"."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else {})
    return buffer.getvalue()


def panels(figure: Figure, count: int, columns: int) -> list[Any]:
    columns = min(columns, count)
    rows = -(-count // columns)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
