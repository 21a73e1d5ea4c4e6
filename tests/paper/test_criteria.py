"""Every claim's criterion can fail: each is given defenders that should not satisfy it."""

import numpy as np
import pytest

import resample_gym
from resample_gym.paper import CLAIMS
from resample_gym.paper.claims import Curve, Estimate, mean, share
from resample_gym.paper.pagerank import WALKS
from resample_gym.paper.recourse import shared_machines
from resample_gym.paper.trial import Trial
from resample_gym.settings.custom.registry import find_system


class Herder(resample_gym.Defender):
    """Works for the adversary: it redraws every object whose outcome is not one of the given."""

    def __init__(self, *kept):
        self.kept = kept

    def select(self, step):
        return np.flatnonzero(~np.isin(step.outcomes, self.kept))


class Homebody(resample_gym.Defender):
    """Redraws every walk that does not end where it began, so that walks become very short."""

    def select(self, step):
        return np.flatnonzero(step.outcomes != np.arange(step.n_objects) // WALKS)


class Crowder(resample_gym.Defender):
    """Works for the adversary: it redraws every object that is not in one of the fullest places."""

    def places(self, step):
        return step.outcomes[:, None]

    def select(self, step):
        places = self.places(step)
        fullest = np.argsort(-np.bincount(places.ravel()))[:6]
        return np.flatnonzero(~np.isin(places, fullest).any(axis=1))


class MachineCrowder(Crowder):
    """Knows the claim's instance with 64 routines to a job."""

    MACHINES = np.array(list(shared_machines(Trial(), 128, 64)["jobs"].values()))

    def places(self, step):
        return self.MACHINES[np.arange(step.n_objects), step.outcomes % 64]


# The claim, the defenders, and the quantities whose checks must then fail.
SPOILERS = [
    ("group-takeover", ["landmark"], ["malicious in the group", "chance of a malicious majority"]),
    ("gathering", ["cuckoo,k=64"], ["share gathered in 12n/g epochs"]),
    ("cuckoo-majority", ["cuckoo", "none"], ["share of runs with honest majorities"]),
    ("rotation-majority", ["none"], ["share of runs with honest majorities"]),
    ("ring-survival", ["cuckoo,k=2"], ["share of runs under 1/3"]),
    ("commensal-survival", ["cuckoo-ring,k=12"], ["share of runs under 1/3"]),
    ("proactive-fairness", ["none"], ["chance of the chosen group"]),
    ("three-leaves", ["full"], ["chance of a hit"]),
    ("tree-levels", ["full"], ["chance that a hit is kept"]),
    ("hub-congestion", ["landmark"], ["congestion"]),
    ("job-machine-counterexample", ["landmark"], ["jobs on the target"]),
    ("job-machine-counterexample", ["proactive", "proactive"], ["jobs on the target"]),
    ("greedy-bounds", ["proactive"], ["most batches"]),
    ("greedy-bounds", ["full"], ["most resamples per touch"]),
    ("greedy-tradeoff", ["greedy,alpha=2"], ["most batches"]),
    ("greedy-tradeoff", ["greedy,alpha=32"], ["most resamples per touch"]),
    ("greedy-load", ["proactive"], ["highest load"]),
    (
        "landmark-bounds",
        ["proactive"],
        ["most batches", "times at which they are not landmarks(t)"],
    ),
    ("landmark-bounds", ["full"], ["resamples of one object"]),
    ("landmark-load", ["proactive"], ["load of the best script"]),
    ("table-games", ["proactive", "none", "none"], ["load in Framework"]),
    ("static-congestion", [Herder(*range(8))], ["congestion"]),
    ("dynamic-congestion", ["proactive"], ["congestion"]),
    ("mixing", ["none"], ["share of runs with a walk outside the set", "share of walks inside"]),
    ("pagerank-bound", ["none"], ["estimate over highest PageRank"]),
    ("pagerank-estimator", [Herder(33)], ["estimate over PageRank"]),
    ("pagerank-accuracy", [Homebody()], ["estimate over PageRank"]),
    ("coloring", ["none"], ["most colours"]),
    ("coloring", ["full"], ["nodes recoloured per insertion", "work per insertion"]),
    ("triangle-free-coloring", ["none"], ["most colours"]),
    ("job-machine-recourse", [MachineCrowder()], ["recourse per job"]),
    ("spanner", ["full"], ["edges changed per deletion"]),
    ("balls-bins", [Crowder()], ["recourse per ball"]),
]
SOON_SPOILED = {"hub-congestion", "greedy-bounds", "landmark-bounds", "dynamic-congestion"}
SOON_SPOILED |= {"rotation-majority", "three-leaves", "triangle-free-coloring"}

# No defender changes a protocol's published figure, so these break a hook of its model.
WRONG_HOOKS = {
    "shuffle-sharding": ("draw", lambda self, item, rng: 1),
    "randao": ("move", lambda self, row, verb, outcomes: []),
    "vanguards": ("nature", lambda self, t, outcomes, rng: None),
    "committees": ("load", lambda self, outcomes: outcomes.max() / (self.size - 8)),
}


def test_every_claim_has_a_spoiler():
    assert {name for name, _, _ in SPOILERS} | set(WRONG_HOOKS) == set(CLAIMS)


def slow_unless_in(quick, name, *values):
    return pytest.param(name, *values, id=name, marks=() if name in quick else pytest.mark.slow)


@pytest.mark.parametrize("name", [slow_unless_in({"shuffle-sharding"}, n) for n in WRONG_HOOKS])
def test_the_wrong_model_fails_the_claim(name, monkeypatch):
    monkeypatch.setattr(find_system(name)[0], *WRONG_HOOKS[name])
    assert CLAIMS[name].run(Trial(quick=True))["holds"] is False


@pytest.mark.parametrize(
    ("name", "defenders", "quantities"), [slow_unless_in(SOON_SPOILED, *row) for row in SPOILERS]
)
def test_the_wrong_defender_fails_the_claim(name, defenders, quantities):
    result = CLAIMS[name].run(Trial(quick=True), defenders)
    finding = result["corrected"] or result  # the form that holds with the right defender
    assert finding["holds"] is False
    assert set(quantities) <= {each["quantity"] for each in finding["checks"] if not each["holds"]}


@pytest.mark.parametrize(
    ("name", "defenders"),
    [
        pytest.param("cuckoo-majority", ["rotation", "none"], marks=pytest.mark.slow),
        ("pagerank-accuracy", ["full"]),
    ],
)
def test_a_refuted_claim_holds_with_a_defender_that_earns_it(name, defenders):
    assert CLAIMS[name].run(Trial(quick=True), defenders)["holds"] is True


@pytest.mark.parametrize(
    ("relation", "verdicts"),
    [
        ("=", [False, True, True, False]),
        ("≤", [True, True, True, False]),
        ("≥", [False, True, True, True]),
        (">", [False, False, False, True]),
    ],
)
def test_a_criterion_allows_four_standard_errors(relation, verdicts):
    curve, values = Curve("load", relation, "10", "T"), (7.9, 8.1, 11.9, 12.1)
    checks = [curve.check("none", 1, Estimate(value, error=0.5), 10) for value in values]
    assert [check["holds"] for check in checks] == verdicts


def test_estimates_carry_their_intervals():
    assert mean(np.array([1.0, 3.0])).error == pytest.approx(1)
    wilson = share(np.arange(20) < 11)
    assert (wilson.low, wilson.high) == pytest.approx((0.3421, 0.7418), abs=1e-4)
    assert share(np.ones(10, bool)).high == 1
