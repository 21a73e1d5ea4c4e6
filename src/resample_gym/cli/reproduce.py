"""`resample-gym reproduce`."""

import textwrap
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from resample_gym.cli import common
from resample_gym.files import write_json
from resample_gym.runner.workers import worker_count

_FIGURES = ["expected", "measured", "95% interval", "holds"]


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CLAIM]...", help="Show these claims in detail; by default all."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Smaller games and fewer runs.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write figures and claims.json here.")
    ] = None,
    seed: common.SeedOption = 0,
    workers: common.WorkersOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Measure the paper's claims and the protocols' published figures, and say which hold."""
    from resample_gym.paper import find_claims, reproduce
    from resample_gym.paper.claims import TOLERANCE
    from resample_gym.paper.folder import REPORT, claim_for, save_figure

    claims, finished = find_claims(names or []), []
    workers = worker_count(workers)
    folder = claim_for(out, [claim.name for claim in claims]) if out else nullcontext()
    with folder, common.progress_bar("Reproducing") as update:

        def on_result(result: dict[str, Any]) -> None:
            if out is not None:
                save_figure(result, out)
            finished.append(result["name"])
            update(len(finished) / len(claims), result["name"])

        report = reproduce(claims, quick, seed, workers, on_result)
        if out is not None:
            write_json(out / REPORT, report)
    if as_json:
        common.print_json(report)
        return
    if names:
        for result in report["claims"]:
            _print_detail(result)
    else:
        _print_summary(report["claims"])
    print(f"A mean that misses by up to {TOLERANCE} standard errors, as chance can make it, holds.")
    if out is not None:
        print(f"The figures are in {out}.")


def _number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    if 0 < value < 0.001:
        return f"{value:.2e}"
    return f"{value:,.0f}" if float(value).is_integer() else common.figure(value)


def _figures(check: dict[str, Any]) -> list[str]:
    return [
        f"{check['relation']} {_number(check['expected'])}",
        _number(check["measured"]),
        "-" if check["low"] is None else f"{_number(check['low'])}–{_number(check['high'])}",
        "yes" if check["holds"] else "NO",
    ]


def _case(check: dict[str, Any]) -> str:
    return f"{check['series']}; {check['over']}: {_number(check['at'])}"


def _forms(result: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    yield result["name"], result
    if result["corrected"]:
        yield "  corrected", result["corrected"]


def _paragraph(label: str, text: str) -> None:
    print(textwrap.fill(f"{label}: {text}", 100, subsequent_indent="    "))


def _print_summary(results: list[dict[str, Any]]) -> None:
    rows = (
        [label, form["quantity"], *_figures(form)]
        for result in results
        for label, form in _forms(result)
    )
    held = sum(result["holds"] for result in results)
    title = f"{held} of {len(results)} claims hold as stated"
    common.print_table(title, ["claim", "quantity", *_FIGURES], rows, 2)
    for result in results:
        if not result["holds"]:
            for label, form in _forms(result):
                _paragraph(label, form["statement"])
    for result in results:
        if result["source"]:
            _paragraph(result["name"], f"the expected figure is from {result['source']}.")
    print("\nEach row is one check of several. Name a claim to see all of its checks.")


def _print_detail(result: dict[str, Any]) -> None:
    for label, form in _forms(result):
        _paragraph(label, form["statement"])
        if form.get("source"):
            _paragraph("source", form["source"])
        checks = form["checks"]
        for criterion in form["criteria"]:
            rows = [[_case(c), *_figures(c)] for c in checks if c["criterion"] == criterion]
            common.print_table(criterion, ["case", *_FIGURES], rows)
