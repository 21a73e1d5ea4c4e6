"""`resample-gym risk`."""

from argparse import Namespace
from typing import Any

from resample_gym.cli import common
from resample_gym.contest.standings import searched_in_words
from resample_gym.risk_assessment import assess, wording
from resample_gym.risk_assessment.document import REPORT
from resample_gym.risk_assessment.question import Question
from resample_gym.runner.executor import Workplace


def command(given: Namespace) -> None:
    with common.progress_bar("Assessing") as update:
        place = common.call(Workplace, given, on_progress=update)
        document = assess(common.call(Question, given), place)
    common.report(document, given, _print)


def _print(document: dict[str, Any], given: Namespace) -> None:
    results, out = document["results"], given.out
    title = [document["setting"], *given.assignments, f"limit {given.limit}"]
    title += [f"{given.vary} at {given.at_most}"] * bool(given.vary)
    title += [f"{document['episodes']:,} episodes"] * bool(document["episodes"])
    common.print_table(", ".join(title), *wording.table(document))
    print(*wording.table_notes(document), document["caveat"], sep="\n")
    if not given.proof_only and any(each["proven"] and not each["failure"] for each in results):
        print("Slow games were not played. --episodes plays them, unless they are too large.")
    for result in results:
        if result["searched"]:
            print(f"\n{result['defender']}: {searched_in_words(result['searched'])}")
        if result["in_words"]:
            kept = f"saved in {result['played']['attack']}" if out else "--out would save it"
            print(f"The best attack found ({kept}):\n{result['in_words']}")
    if out is not None:
        print(f"Report: {out / REPORT}")
