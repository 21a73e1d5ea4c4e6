"""`resample-gym evaluate`."""

from argparse import Namespace
from typing import Any

from resample_gym.cli import common
from resample_gym.cli.common import figure
from resample_gym.evaluation.evaluating import run_evaluation


def command(given: Namespace) -> None:
    with common.progress_bar("Evaluating") as update:
        document = common.call(run_evaluation, given, on_progress=update)
    common.report(document, given, _print)


def _print(document: dict[str, Any], given: Namespace) -> None:
    results = document["results"]
    has_ceiling = any(result["ceiling"] is not None for result in results)
    title = ", ".join([results[0]["setting"], *given.assignments, f"{given.episodes:,} episodes"])
    common.print_table(title, [_row(result, has_ceiling) for result in results], 2)
    if remark := common.chance_remark((row["load"]["mean"], row["ceiling"]) for row in results):
        print(remark)
    if results[0]["static_load_is_estimate"]:
        print("~ The static load is an estimate, by sampling, and so is the bias.")


def _row(result: dict[str, Any], has_ceiling: bool) -> dict[str, str]:
    static_load = result["peak_static_load"] or (0 if result["static_load_is_estimate"] else None)
    return {
        "defender": result["defender"],
        "attack": result["attack"],
        "load": figure(result["load"]["mean"]),
        "95% interval": common.interval(result["load"]),
        "static": "~" * result["static_load_is_estimate"] + figure(static_load),
        "bias": figure(result["bias"] and result["bias"]["mean"]),
        "resamples": f"{result['resamples']:,.0f}",
        "per touch": figure(result["redraws_per_touch"]),
        "burst": f"{result['burst']:,}",
        **({"ceiling": figure(result["ceiling"])} if has_ceiling else {}),
    }
