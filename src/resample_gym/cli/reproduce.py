"""`resample-gym reproduce`."""

import textwrap
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from resample_gym.cli import common
from resample_gym.paper import find_claims, reproduce
from resample_gym.paper.claims import TOLERANCE


def command(given: Namespace) -> None:
    claims = find_claims(given.names)
    with common.progress_bar("Reproducing") as update:
        document = common.call(reproduce, given, claims=claims, on_progress=update)
    common.report(document, given, _print)


def _print(document: dict[str, Any], given: Namespace) -> None:
    (_print_details if given.names else _print_summary)(document["claims"])
    print(f"A mean that misses by up to {TOLERANCE} standard errors, as chance can make it, holds.")
    if given.out is not None:
        print(f"The figures are in {given.out}.")


def _number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    if 0 < value < 0.001:
        return f"{value:.2e}"
    return f"{value:,.0f}" if float(value).is_integer() else common.figure(value)


def _figures(check: dict[str, Any]) -> dict[str, str]:
    return {
        "expected": f"{check['relation']} {_number(check['expected'])}",
        "measured": _number(check["measured"]),
        "95% interval": common.interval(check, _number),
        "holds": "yes" if check["holds"] else "NO",
    }


def _case(check: dict[str, Any]) -> str:
    return f"{check['series']}; {check['over']}: {_number(check['at'])}"


def _forms(results: list[dict[str, Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    for result in results:
        yield result["name"], result
        if result["corrected"]:
            yield "  corrected", result["corrected"]


def _paragraph(label: str, text: str) -> None:
    print(textwrap.fill(f"{label}: {text}", 100, subsequent_indent="    "))


def _print_summary(results: list[dict[str, Any]]) -> None:
    rows = [
        {"claim": label, "quantity": form["quantity"], **_figures(form)}
        for label, form in _forms(results)
    ]
    held = sum(result["holds"] for result in results)
    common.print_table(f"{held} of {len(results)} claims hold as stated", rows, 2)
    for label, form in _forms([result for result in results if not result["holds"]]):
        _paragraph(label, form["statement"])
    for result in results:
        if result["source"]:
            _paragraph(result["name"], f"the expected figure is from {result['source']}.")
    print("\nEach row is one check of several. Name a claim to see all of its checks.")


def _print_details(results: list[dict[str, Any]]) -> None:
    for label, form in _forms(results):
        _paragraph(label, form["statement"])
        if form.get("source"):
            _paragraph("source", form["source"])
        for criterion in form["criteria"]:
            checks = (check for check in form["checks"] if check["criterion"] == criterion)
            common.print_table(criterion, [{"case": _case(c), **_figures(c)} for c in checks])
