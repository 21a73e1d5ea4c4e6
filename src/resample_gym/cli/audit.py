"""`resample-gym audit`."""

from argparse import Namespace
from typing import Any

from resample_gym.auditing import REPORT, run_audit
from resample_gym.auditing.frontier import frontier_in_words
from resample_gym.auditing.wording import conclusion, status
from resample_gym.cli import common
from resample_gym.runner.executor import Workplace

BROKEN_STATUS = 1


def command(given: Namespace) -> int:
    with common.progress_bar("Auditing") as update:
        place = common.call(Workplace, given, on_progress=update)
        document = common.call(run_audit, given, place=place)
    common.report(document, given, _print)
    return BROKEN_STATUS if document["verdict"] == "broken" else 0


def _print(document: dict[str, Any], given: Namespace) -> None:
    rows = [
        {
            "setting": row["setting"],
            "worst attack": row["worst_attack"],
            "result": status(row),
            "size": str(row["size"]),
            "T": str(row["horizon"]),
            "bias": common.figure(row["bias"]),
            "threshold": common.figure(row["threshold"]),
        }
        for row in document["settings"]
    ]
    common.print_table("The worst cell of each setting", rows, 3)
    print(f"{document['defender']}: {document['verdict']}. {conclusion(document)}")
    comparison = document["frontier"] and frontier_in_words(document["frontier"])
    print(*filter(None, [document["reason"], comparison, document["searched"]]), sep="\n")
    print(f"Report: {given.out / REPORT}")
