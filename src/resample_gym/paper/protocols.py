"""Figures that others have published for deployed protocols, beside those of our models."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.step import NEVER
from resample_gym.evaluation.evaluating import brief
from resample_gym.paper.claims import TOLERANCE, Checks, Curve, Estimate, claim, mean
from resample_gym.paper.trial import Trial, attack_on
from resample_gym.settings import make_setting
from resample_gym.settings.contract import setting_of
from resample_gym.settings.custom.interface import Terms
from resample_gym.settings.custom.setting import SystemSetting

# By the hand and the queues: the chance of being squished by 1, 4 and 16 flows.
SQUISHED = {
    (12, 32): (4.428838398950118e-09, 0.11431348830099144, 0.9935089607656024),
    (8, 64): (2.25929199850899e-10, 0.0004886697053040446, 0.35935114681123076),
    (6, 1024): (6.337324016514285e-16, 8.09060164312957e-11, 4.517408062903668e-07),
}
# By the stake: the percentage of blocks, and the last digit that was printed.
BEST_SHARES = {0.05: (5.048, 0.001), 0.1: (10.19, 0.01), 0.2: (20.68, 0.01)}
# By the hostile share and the chance of success: the rotations of four relays.
ROTATIONS = {0.01: {0.1: 3, 0.5: 18, 0.99: 115}, 0.05: {0.1: 1, 0.5: 4, 0.99: 23}}
CAPTURE = 5.551560731791749e-15


def _to_digit(value: float, digit: float) -> Estimate:
    """An exact value, which must round to the published one."""
    return Estimate(value, digit / 2 / TOLERANCE)


def _risk_at_start(protocol: str, limit: float, **options: Any) -> float:
    system = cast(SystemSetting, make_setting(protocol, **options)).prototype
    return float(system.proven_risk(Terms(horizon=0, redraws_nothing=True), limit) or 0)


@claim("shuffle-sharding", "none")
def shuffle_sharding(trial: Trial, defender: Any) -> Checks:
    """Flows that keep their names squish a victim with the chances in Kubernetes' manual.

    Source: the Kubernetes manual, "API Priority and Fairness"
    """
    exact = Curve("chance of being squished", "=", "Kubernetes' table", "flows")
    played = Curve("share of victims squished", "=", "Kubernetes' table", "flows")
    for (hand, queues), chances in SQUISHED.items():
        for flows, chance in zip((1, 4, 16), chances, strict=True):
            options = {"hand": hand, "queues": queues, "flows": flows}
            ours = _risk_at_start("shuffle-sharding", hand, **options)
            yield exact.check(f"{hand} of {queues}", flows, _to_digit(ours, 1e-7 * chance), chance)
            if chance > 0.1:
                attack = attack_on("shuffle-sharding", defender, "idle", horizon=1, **options)
                loads = trial.play(attack, trial.size(2048, 16384)).load
                yield played.check(f"{hand} of {queues}", flows, mean(loads == hand), chance)


@claim("randao", "none")
def randao(trial: Trial, defender: Any) -> Checks:
    """By withholding blocks, 5%, 10% and 20% of the stake propose at best 5.048%, 10.19% and 20.68%
    of Ethereum's blocks.

    Source: Alpturer and Weinberg, "Optimal RANDAO Manipulation in Ethereum" (2024)
    """
    exact = Curve("best share of blocks, %", "=", "their optimum", "stake, %")
    played = Curve("share of blocks played, %", "=", "their optimum", "stake, %")
    for stake, (share, digit) in BEST_SHARES.items():
        endless = brief("randao", defender, {"stake": stake, "horizon": 10**7})
        ceiling = setting_of(endless).ceiling(endless) or 0
        yield exact.check("32 slots", 100 * stake, _to_digit(100 * ceiling / 32e7, digit), share)
        attack = attack_on("randao", defender, "optimal", stake=stake, horizon=1000)
        loads = trial.play(attack, trial.size(32, 512)).load
        yield played.check("32 slots", 100 * stake, mean(100 * loads / 32_000), share)


def _hours_to_the_guard(trial: Trial, episodes: int, defender: Any, **options: Any) -> NDArray[Any]:
    attack = attack_on("vanguards", defender, "idle", design="lite", **options)
    assert attack.plan is not None
    games = trial.start(attack.briefing, episodes)
    hours = games.play(attack.plan, limit=1)
    return np.where(hours == NEVER, games.setting.horizon + 1, hours)


def _quantile(samples: NDArray[Any], share: float) -> Estimate:
    """Its allowance reaches to the quantiles that are `TOLERANCE` standard errors away."""
    error = (share * (1 - share) / len(samples)) ** 0.5
    shares = np.clip(share + error * np.array([0, -2, 2, -TOLERANCE, TOLERANCE]), 0, 1)
    value, low, high, least, most = np.quantile(samples, shares, method="inverted_cdf").tolist()
    return Estimate(float(value), max(value - least, most - value) / TOLERANCE, low, high)


@claim("vanguards", "none")
def vanguards(trial: Trial, defender: Any) -> Checks:
    """One of four vanguards has been hostile after the rotations in Tor's tables.

    Source: Tor's proposals 292 and 333
    """
    rotations = Curve("rotations", "=", "proposal 292's table", "chance of success")
    for sybil, published in ROTATIONS.items():
        hourly = {"sybil": sybil, "layer2_min": 1, "layer2_max": 1, "horizon": 400}
        draws = 1 + _hours_to_the_guard(trial, trial.size(2048, 16384), defender, **hourly)
        for chance, count in published.items():
            yield rotations.check(f"{sybil:.0%} hostile", chance, _quantile(draws, chance), count)
    # The proposal counts four lifetimes of a week, though the first relays are there at once.
    median = Curve("median day", "≤", "proposal 333's", "hostile share")
    hours = _hours_to_the_guard(trial, trial.size(256, 2048), defender, sybil=0.05, horizon=1200)
    yield median.check("5% hostile", "5%", _quantile(hours / 24, 0.5), 28)


@claim("committees", "none")
def committees(trial: Trial, defender: Any) -> Checks:
    """A third of the stake gets two thirds of a committee of 128 with chance 5.55e-15.

    Source: Edgington, "Upgrading Ethereum", on the target committee size
    """
    endless = Curve("chance of capture", "=", "the book's", "validators")
    finite = endless._replace(relation="≤")
    for curve, label, count in ((endless, "endless", 3 * 2**40), (finite, "786,432", 6144)):
        options = {"validators": 128 * count, "size": 128, "hostile": 128 * count // 3}
        chance = _risk_at_start("committees", 2 / 3, **options) / count
        ours = _to_digit(chance, 1e-7 * CAPTURE) if curve is endless else chance
        yield curve.check("128 seats", label, ours, CAPTURE)
    played = Curve("share of runs that fail", "≤", "the proven risk", "hostile")
    for hostile in (150, 170):
        game = {"hostile": hostile, "horizon": 63, "objective": "peak"}
        attack = attack_on("committees", defender, "weakest-committee", **game)
        failed = mean(trial.play(attack, trial.size(512, 4096)).load >= 1 / 3)
        proven = setting_of(attack.briefing).proven_risk(1 / 3)
        yield played.check("64 seats, a third", hostile, failed, float(proven or 0))
