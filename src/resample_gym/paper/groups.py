"""Claims about participants in groups."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom

from resample_gym.paper.claims import Checks, Curve, claim, mean, share
from resample_gym.paper.trial import Trial, attack_on

SETTING, UNTIL_SUCCESS = "participant-group", "resample-until-success"
NEARLY_ALWAYS = 0.9  # the share of runs that stands for "with high probability"
# Runs of 20 that kept every group under 1/3 for 100,000 steps, by (participants, malicious),
# in an independent model of the ring rule.
RING_SURVIVORS = {1024: {10: 20, 12: 11, 15: 1, 20: 0}, 8192: {10: 20, 15: 15, 20: 2, 30: 0}}


@claim("group-takeover", "none")
def takeover(trial: Trial, defender: Any) -> Checks:
    """With no defender, a share of 1/g takes over a group by rejoining until it lands there."""
    gathered = Curve("malicious in the group", "=", "E min(m, Bin(m + T, 1/g))", "T")
    taken = Curve("chance of a malicious majority", ">", "1/2", "T")
    malicious, groups = 32, 8
    for horizon in (15, 31, 63, 127, 255):
        attack = attack_on(SETTING, defender, UNTIL_SUCCESS, horizon=horizon)
        games = trial.finish(attack, trial.size(400, 4000))
        expected = binom.sf(np.arange(malicious), malicious + horizon, 1 / groups).sum()
        yield gathered.check(defender, horizon, mean(games.game["load"]), expected)
    majority = 2 * games.game["load"] > games.state["members"][:, 0]
    yield taken.check(defender, horizon, mean(majority), 0.5)


@claim("gathering", "cuckoo", "rotation")
def gathering(trial: Trial, *defenders: Any) -> Checks:
    """Under cuckoo and rotation, a chosen n/(2kg) participants gather in 12n/g steps.

    Corrected: They gather in 12n/g epochs. An epoch ends when one of them lands in the group, which
    takes up to g steps on average.
    """
    in_steps = Curve("share of runs gathered in 12n/g steps", "≥", "0.9", "groups")
    in_epochs = Curve("share gathered in 12n/g epochs", "≥", "0.9", "groups", True)
    group_size, k, runs = 32, 4, trial.size(20, 200)
    chosen, allowed = group_size // (2 * k), 12 * group_size
    for defender in defenders:
        for groups in trial.size((8, 128), (8, 32, 128, 512)):
            sizes = {"participants": groups * group_size, "groups": groups, "malicious": chosen}
            horizon = 2 * allowed * groups  # twice the mean length of that many epochs
            attack = attack_on(SETTING, defender, UNTIL_SUCCESS, horizon=horizon, **sizes)
            steps, epochs, done = np.zeros(runs), np.zeros(runs), np.zeros(runs, bool)
            for t, games in enumerate(trial.follow(attack, runs)):
                inside = games.game["hit"][:, :chosen] > 0
                arrived = inside & (games.game["sampled_at"][:, :chosen] == t)
                steps[~done] = t
                epochs += arrived.any(axis=1) & ~done & (t > 0)
                done |= inside.all(axis=1)
                if np.all(done | (epochs > allowed)):
                    break
            for curve, time in ((in_steps, steps), (in_epochs, epochs)):
                yield curve.check(defender, groups, share(done & (time <= allowed)), NEARLY_ALWAYS)


def _survival(
    trial: Trial, defender: Any, name: str, runs: int, limit: float, **options: int
) -> NDArray[np.int64]:
    """When some group's malicious share first reaches the limit in each run, or else T + 1."""
    played = attack_on(SETTING, defender, name, measure="worst-share", objective="peak", **options)
    times = np.zeros(runs, np.int64)
    for games in trial.follow(played, runs):
        alive = games.game["score"] < limit - 1e-12
        times += alive
        if not alive.any():
            break
    return times


@claim("cuckoo-majority", "cuckoo", "cuckoo-ring")
def cuckoo_majority(trial: Trial, as_restated: Any, original: Any) -> Checks:
    """Redrawing k random members of the joined group keeps an honest majority in every group.

    Corrected: The original rule on a ring does. In the restated rule nothing restores a group's
    size, and a group that has shrunk is taken.
    """
    yield from majorities(trial, as_restated)
    yield from majorities(trial, original, corrected=True)


@claim("rotation-majority", "rotation")
def majorities(trial: Trial, defender: Any, corrected: bool = False) -> Checks:
    """Rotation keeps an honest majority in every group."""
    kept = Curve("share of runs with honest majorities", "≥", "0.9", "T", corrected)
    horizon, runs = trial.size((20_000, 8), (50_000, 20))
    sizes = {"participants": 4096, "groups": 16, "malicious": 410, "horizon": horizon}
    for attack in trial.size([UNTIL_SUCCESS], [UNTIL_SUCCESS, "least-faulty"]):
        times = _survival(trial, defender, attack, runs, 1 / 2, **sizes)
        for time in np.geomspace(1000, horizon, 6).round(-2).astype(int).tolist():
            yield kept.check(f"{defender}, {attack}", time, share(times > time), NEARLY_ALWAYS)


def _small_group_survivors(
    trial: Trial, defender: Any, runs: int, participants: int, malicious: int, horizon: int
) -> NDArray[np.bool_]:
    sizes = {"participants": participants, "groups": participants // 64, "malicious": malicious}
    times = _survival(trial, defender, "least-faulty", runs, 1 / 3, horizon=horizon, **sizes)
    return times > horizon


@claim("ring-survival", "cuckoo-ring,k=2")
def ring_survival(trial: Trial, defender: Any) -> Checks:
    """With groups of 64, the ring rule keeps every group under 1/3 for 100,000 steps only against
    10 to 15 malicious participants (Sen and Freedman)."""
    kept = Curve("share of runs under 1/3", "=", "an independent model's", "malicious")
    runs = trial.size(10, 20)
    for participants in trial.size([1024], list(RING_SURVIVORS)):
        for malicious in trial.size([10, 20], list(RING_SURVIVORS[participants])):
            flags = _small_group_survivors(trial, defender, runs, participants, malicious, 100_000)
            theirs = RING_SURVIVORS[participants][malicious]
            pooled = (flags.sum() + theirs) / (runs + 20)  # both figures are small samples
            error = math.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / 20))
            series = f"{defender}, n = {participants:,}"
            yield kept.check(series, malicious, share(flags, error), theirs / 20)


@claim("commensal-survival", "cuckoo-commensal,k=12")
def commensal_survival(trial: Trial, defender: Any) -> Checks:
    """Among 8,192 participants in groups of 64, commensal cuckoo withstands 32 times as many
    malicious ones as the ring rule's 15 (Sen and Freedman)."""
    kept = Curve("share of runs under 1/3", "≥", "1/2", "malicious")
    horizon, runs = trial.size((20_000, 4), (100_000, 10))
    for malicious in trial.size([32 * 15], [4 * 15, 32 * 15]):
        flags = _small_group_survivors(trial, defender, runs, 8192, malicious, horizon)
        yield kept.check(defender, malicious, share(flags), 0.5)


@claim("proactive-fairness", "proactive")
def proactive_fairness(trial: Trial, defender: Any) -> Checks:
    """Proactive resampling keeps one participant's chance of a chosen group at O(log T)/g."""
    chance = Curve("chance of the chosen group", "≤", "(⌊log₂ T⌋ + 2)/g", "T")
    groups = 64
    sizes = {"participants": groups, "groups": groups, "malicious": 1}
    for name in ("patient", UNTIL_SUCCESS):
        for horizon in trial.size((15, 63, 255), (15, 63, 255, 1023)):
            attack = attack_on(SETTING, defender, name, horizon=horizon, **sizes)
            load = trial.finish(attack, trial.size(1000, 4000)).game["load"]
            bound = (horizon.bit_length() + 1) / groups
            yield chance.check(f"{defender}, {name}", horizon, mean(load), bound)
