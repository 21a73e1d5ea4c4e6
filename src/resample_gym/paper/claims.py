"""What a claim measures, the criteria that decide whether it holds, and its report."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resample_gym.evaluation.statistics import mean_interval
from resample_gym.paper.trial import Trial

TOLERANCE = 4  # standard errors
_ROUNDING = 1e-9
_NORMAL_95 = 1.959964

Checks = Iterator[dict[str, Any]]
Measure = Callable[..., Checks]


class Estimate(NamedTuple):
    """A measured value, the standard error that criteria allow it, and its 95% interval."""

    value: float
    error: float = 0.0
    low: float | None = None
    high: float | None = None


def mean(samples: NDArray[Any]) -> Estimate:
    interval = mean_interval(samples)
    error = float(np.std(samples, ddof=1)) / math.sqrt(len(samples))
    return Estimate(interval["mean"], error, interval["low"], interval["high"])


def share(flags: NDArray[np.bool_], error: float = 0.0) -> Estimate:
    """The share of a few runs, with Wilson's interval.

    It has no allowance by default: with so few runs, four standard errors would excuse anything.
    """
    value, pull = float(np.mean(flags)), _NORMAL_95**2 / len(flags)
    margin = math.sqrt(pull * value * (1 - value) + pull**2 / 4)
    low, high = ((value + pull / 2 + sign * margin) / (1 + pull) for sign in (-1, 1))
    return Estimate(value, error, low if value > 0 else 0.0, high if value < 1 else 1.0)


class Curve(NamedTuple):
    """A statement such as: the `quantity`, as `over` varies, is at most `formula`."""

    quantity: str
    relation: Literal["=", "≤", "≥", ">"]
    formula: str
    over: str
    corrected: bool = False  # it belongs to the corrected form of a claim, not to the paper's

    def check(self, series: Any, at: Any, found: Estimate | float, expected: Any) -> dict[str, Any]:
        """One point of a figure. A plain number is a count or an extreme, and gets no allowance."""
        measured = found if isinstance(found, Estimate) else Estimate(float(found))
        expected = float(expected)
        rounding = _ROUNDING * (min(abs(expected), 1) or 1)  # a chance may be far below it
        excess, allowance = measured.value - expected, TOLERANCE * measured.error + rounding
        verdicts = {
            "=": abs(excess) <= allowance,
            "≤": excess <= allowance,
            "≥": excess >= -allowance,
            ">": excess > allowance,  # here chance counts against the claim
        }
        return {
            "expected": expected,
            "measured": measured.value,
            "holds": verdicts[self.relation],
            "low": measured.low,
            "high": measured.high,
            "standard_error": measured.error,
            "criterion": f"{self.quantity} {self.relation} {self.formula}",
            **self._asdict(),
            "series": str(series),
            "at": at,
        }


class Claim(NamedTuple):
    """`measure(trial, *defenders)` yields the checks. The claim holds if all of them do.

    Its docstring is the statement. A paragraph "Corrected: " says what is true where the statement
    is not, and one "Source: " whose it is if not the paper's.
    """

    name: str
    measure: Measure
    defenders: tuple[Any, ...]

    def run(self, trial: Trial, defenders: Sequence[Any] | None = None) -> dict[str, Any]:
        """Measure the claim, against other `defenders` than its own if they are given."""
        paragraphs = (self.measure.__doc__ or self.name).split("\n\n")
        statement, *others = (" ".join(paragraph.split()) for paragraph in paragraphs)
        notes = dict(paragraph.split(": ", 1) for paragraph in others)
        stated: list[dict[str, Any]] = []
        corrected: list[dict[str, Any]] = []
        for check in self.measure(trial, *(defenders or self.defenders)):
            (corrected if check.pop("corrected") else stated).append(check)
        return {
            "name": self.name,
            "source": notes.get("Source"),
            **_finding(statement, stated),
            "corrected": _finding(notes.get("Corrected", ""), corrected) if corrected else None,
        }


CLAIMS: dict[str, Claim] = {}


def claim(name: str, *defenders: Any) -> Callable[[Measure], Measure]:
    def register(measure: Measure) -> Measure:
        CLAIMS[name] = Claim(name, measure, defenders)
        return measure

    return register


def _finding(statement: str, checks: list[dict[str, Any]]) -> dict[str, Any]:
    """The verdict, with one check to stand for all: one that fails, or else the largest case."""
    candidates = [check for check in checks if not check["holds"]] or checks
    largest = {(check["criterion"], check["series"]): check for check in candidates}
    criteria = list(dict.fromkeys(check["criterion"] for check in checks))
    shown = next(iter(largest.values()))
    return {"statement": statement, **shown, "criteria": criteria, "checks": checks}
