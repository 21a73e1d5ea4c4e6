"""The report's picture of the frontier."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from resample_gym.auditing.frontier import PROVEN
from resample_gym.auditing.suite import Row
from resample_gym.defenders.binomial import Binomial
from resample_gym.rendering.plot_style import OWN_DEFENDER, RED, plain_number, series_styles

_TICKS = [0, *(digit * 10**power for power in range(6) for digit in (1, 2, 5))]
_LABELLED = {1, 2, 3, 4, 6, 9, 14, 24, 64}


def picture(frontier: Row) -> Figure:
    figure = Figure((9.0, 4.4))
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
    axes.plot(own["redraws"], own["bias"], label="audited defender", ls="", **OWN_DEFENDER)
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
