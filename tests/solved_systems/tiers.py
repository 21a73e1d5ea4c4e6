"""Tiers of trust, in which each step up risks all the steps before."""

import numpy as np

import resample_gym
from solved_systems.induction import Model, either, surely

PEERS, WEIGHTS = 6, (0, 1, 2, 6)  # of a peer's vote in each tier
PASSING, TOP = (0.5, 0.7, 0.35), 3  # the chance of a review in each tier


class Tiers(resample_gym.System):
    """A peer that asks for a review rises a tier, or falls to the bottom. The load is the vote."""

    verbs, n_objects = ("review",), PEERS

    def __init__(self):
        self.aiming = [0] * PEERS

    def draw(self, item, rng):
        tier = self.aiming[item]
        return tier if tier and rng.random() < PASSING[tier - 1] else 0

    def hit(self, item, outcome):
        return outcome > 0

    def load(self, outcomes):
        return int(np.take(WEIGHTS, outcomes).sum())

    def allowed(self, row, verb, outcomes):
        return outcomes[row] < TOP

    def move(self, row, verb, outcomes):
        self.aiming[row] = int(outcomes[row]) + 1
        return [row]

    def features(self, row, outcomes):
        return {"tier": outcomes[row] / TOP}


class TiersModel(Model):
    """A position is the peers' tiers, sorted."""

    def start(self):
        return surely((0,) * PEERS)

    def moves(self, position):
        for tier in sorted({*position} - {TOP}):
            others = [*position]
            others.remove(tier)
            won, lost = (tuple(sorted([*others, to])) for to in (tier + 1, 0))
            yield ("review", tier), either(PASSING[tier], won, lost)

    def load(self, position):
        return sum(WEIGHTS[tier] for tier in position)

    def rows(self, kind, position, seen):
        return (seen["tier"] * TOP).round() == kind

    def shown(self, position):
        return position

    def read(self, seen, load):
        return tuple(sorted((seen["tier"] * TOP).round()))
