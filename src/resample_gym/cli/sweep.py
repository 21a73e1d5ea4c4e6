"""`resample-gym sweep`."""

from argparse import Namespace

from resample_gym.cli import common
from resample_gym.sweeping import sweep


def command(given: Namespace) -> None:
    with common.progress_bar("Sweeping") as update:
        rows, written = common.call(sweep, given, on_progress=update)
    print(f"{len(rows):,} {'cell' if len(rows) == 1 else 'cells'}. Wrote:", *written, sep="\n")
