"""A rate limit, and honest traffic that comes and goes."""

import numpy as np

import resample_gym
from solved_systems.induction import Lottery, Model, binomial

SLOTS, BUCKET, REFILL, TURNING = 16, 8, 0.3, 0.25
CHANCES = (0.05, 0.2, 0.5)  # of a hit, as the honest traffic ebbs
COST, REACH = {"single": 1, "bundle": 3}, {"single": 1, "bundle": 4}


class Tides(resample_gym.System):
    """Requests cost tokens, which trickle back. A bundle redraws the first four misses."""

    verbs, n_objects = tuple(COST), SLOTS
    tokens, tide, coming = BUCKET // 2, 0, 0

    def chance(self, item):
        return CHANCES[self.tide]

    def draw(self, item, rng):
        return int(rng.random() < CHANCES[self.tide])

    def hit(self, item, outcome):
        return outcome == 1

    def allowed(self, row, verb, outcomes):
        return COST[verb] <= self.tokens

    def move(self, row, verb, outcomes):
        self.tokens -= COST[verb]
        return [row] if verb == "single" else np.flatnonzero(outcomes == 0)[: REACH[verb]]

    def nature(self, t, outcomes, rng):
        self.tokens = min(self.tokens + (rng.random() < REFILL), BUCKET)
        self.coming = (self.tide + (rng.random() < TURNING)) % len(CHANCES)

    def after_draws(self, t, outcomes):
        self.tide = self.coming

    def features(self, row, outcomes):
        return {"tokens": self.tokens / BUCKET}


class TidesModel(Model):
    """A position is the hits, the tokens and the tide."""

    def start(self):
        return Lottery((p, (k, Tides.tokens, 0)) for p, k in binomial(SLOTS, CHANCES[0]))

    def step(self, hits, tokens, tide, redrawn=0):
        return Lottery(
            (p * q * r, (hits + k, min(tokens + more, BUCKET), (tide + turn) % len(CHANCES)))
            for p, k in binomial(redrawn, CHANCES[tide])
            for q, more in binomial(1, REFILL)
            for r, turn in binomial(1, TURNING)
        )

    def wait(self, position):
        return self.step(*position)

    def moves(self, position):
        hits, tokens, tide = position
        for verb, cost in COST.items():
            if cost <= tokens and hits < SLOTS:
                yield (
                    (verb, "miss"),
                    self.step(hits, tokens - cost, tide, min(REACH[verb], SLOTS - hits)),
                )

    def shown(self, position):
        return position

    def read(self, seen, load):
        tide = np.abs(np.array(CHANCES) - seen["chance"][0]).argmin()
        return load, round(seen["tokens"][0] * BUCKET), tide
