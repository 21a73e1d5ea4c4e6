"""Claims about the temporal selection attack."""

from typing import Any

import numpy as np

from resample_gym.attacks.planning import Planned
from resample_gym.engine.games import Plan
from resample_gym.evaluation.evaluating import brief
from resample_gym.paper.claims import Checks, Curve, claim, mean
from resample_gym.paper.trial import Trial, action, step_blind
from resample_gym.settings.job_machine.scripts import paper_timeline, timeline_horizon
from resample_gym.settings.random_walks.paper_graphs import tree_size
from resample_gym.settings.random_walks.scripts import RecourseDelete, leave_then_return

LEVEL_GAIN = 1 / 4 + 1 / 3 + 1 / 2


@claim("three-leaves", "none")
def three_leaves(trial: Trial, defender: Any) -> Checks:
    """Three walks hit an edge with chance 37/64 together, and 3/4 if each miss is cut off before
    the next starts."""
    any_hit = Curve("chance of a hit", "=", "37/64 or 3/4", "the walks start")
    briefing = brief("random-walks", defender, {"leaves": 3, "horizon": 6})
    moves = [action(briefing, leaf, verb) for leaf in range(3) for verb in ("resample", "leave")]
    games = trial.start(briefing, trial.size(10_000, 100_000))
    yield any_hit.check(defender, "together", mean(games.game["load"] > 0), 37 / 64)
    games.play(Plan(np.array(moves, np.int32), np.array([0, 1] * 3, np.int8)))
    yield any_hit.check(defender, "in turn", mean(games.game["load"] > 0), 3 / 4)


@claim("tree-levels", "none")
def tree_levels(trial: Trial, defender: Any) -> Checks:
    """Under RecourseDelete each level of the ternary tree multiplies the summed hit chance by
    13/12."""
    summed = Curve("leaves' summed hit chance", "=", "(13/12)^depth", "depth")
    success = Curve("chance that a hit is kept", "≥", "S/(1 + S) for that sum S", "depth")
    for depth in trial.size(range(1, 4), range(1, 6)):
        options = {"graph": "tree", "depth": depth, "horizon": 2 * tree_size(depth)}
        attack = RecourseDelete(brief("random-walks", defender, options), top=0)
        walks = attack.setting.row_objects()

        # The chances are those of the run in which every walk misses, so here every node leaves.
        games = trial.start(attack.briefing, 4000)
        hits = np.zeros(games.count)
        for row in attack.order:
            step_blind(games, action(games, row, "resample"))
            if walks[row] >= tree_size(depth - 1):
                hits += games.game["hit"][:, walks[row]]
            step_blind(games, action(games, row, "leave"))
        gain = LEVEL_GAIN**depth
        yield summed.check(defender, depth, mean(hits), gain)

        games = trial.finish(attack, 400)
        stayed = games.state["gone"][:, walks[attack.order]] == 0
        last_tried = walks[attack.order[stayed.argmax(axis=1)]]
        kept = stayed.any(axis=1) & (games.game["hit"][np.arange(games.count), last_tried] > 0)
        yield success.check(defender, depth, mean(kept), gain / (1 + gain))


def hub_mean_load(leaves: int) -> float:
    """With h hits on the hub, the next leaf's walk hits with chance 1/(h + 2)."""
    hits = np.arange(leaves + 1)
    chances = (hits == 0).astype(float)
    for _ in range(leaves):
        moved = chances / (hits + 2)
        chances += np.roll(moved, 1) - moved
    return float(chances @ hits)


@claim("hub-congestion", "proactive")
def hub_congestion(trial: Trial, defender: Any) -> Checks:
    """Against proactive resampling, temporal selection congests an edge as √leaves, although its
    static congestion stays below 1."""
    load = Curve("congestion", "=", "its exact mean, near √(2 leaves)", "leaves")
    static = Curve("highest static congestion", "≤", "1", "leaves")
    for leaves in trial.size((16, 64, 256), (16, 32, 64, 128, 256, 512, 1024)):
        options = {"leaves": leaves, "horizon": 8 * leaves - 1}
        plan = leave_then_return(brief("random-walks", "proactive", options))
        attack = Planned(brief("random-walks", defender, options), plan)
        played = trial.play(attack, trial.size(100, 400))
        yield load.check(defender, leaves, mean(played.load), hub_mean_load(leaves))
        yield static.check(defender, leaves, played.peak_static_load.max(), 1)


@claim("job-machine-counterexample", "proactive", "greedy", "landmark")
def job_machine(trial: Trial, broken: Any, *sound: Any) -> Checks:
    """Against proactive resampling a machine gets √n jobs over a static load of about 2. Greedy and
    landmark stay flat on the same timeline."""
    grows = Curve("jobs on the target", "=", "(n − 1)/√n", "jobs")
    flat = Curve("jobs on the target", "≤", "3", "jobs")
    static = Curve("peak static load", "≤", "2.5", "jobs")
    cases = trial.size({16: 400, 64: 200, 256: 24}, {16: 4000, 64: 1000, 256: 200, 1024: 40})
    for n, episodes in cases.items():
        options = {"jobs": n, "routines": n, "static_cap": None, "horizon": timeline_horizon(n)}
        plan = paper_timeline(n)
        played = trial.play(Planned(brief("job-machine", broken, options), plan), episodes)
        yield grows.check(broken, n, mean(played.load), (n - 1) / n**0.5)
        yield static.check(broken, n, mean(played.peak_static_load), 2.5)
        for defender in sound:
            played = trial.play(Planned(brief("job-machine", defender, options), plan), episodes)
            yield flat.check(defender, n, mean(played.load), 3)
