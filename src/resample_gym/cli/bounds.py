"""`resample-gym bounds`."""

from argparse import Namespace
from typing import Any

from resample_gym.cli import common
from resample_gym.defenders.bounds import bounds, choose_k
from resample_gym.errors import InputError


def command(given: Namespace) -> None:
    specs = list(given.defenders)
    if given.bias is not None or given.redraws is not None:
        specs.append(f"binomial,k={common.call(choose_k, given)}")
    if not specs:
        raise InputError("Name a defender, or give the --bias or the --redraws that you can bear.")
    with common.progress_bar("Tabulating"):
        results = [{"defender": spec, **bounds(spec, given.horizon)} for spec in specs]
    common.report({"version": 1, "results": results}, given, _print)


def _print(document: dict[str, Any], given: Namespace) -> None:
    rows = [
        {
            "defender": found["defender"],
            "bias": f"{found['bias']:,}",
            "most redraws of a touch": f"{found['most_redraws_of_a_touch']:,}",
        }
        for found in document["results"]
    ]
    common.print_table(f"Proven up to a horizon of {given.horizon:,}", rows)
