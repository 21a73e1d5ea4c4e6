"""A watchdog that grows suspicious of haste, and then reshuffles everything."""

import numpy as np

import resample_gym
from solved_systems.induction import Lottery, Model, binomial

SLOTS, CHANCE, MOST_SUSPICION = 14, 0.2, 10
NOISE = {"retry": 2, "flood": 6}  # the suspicion that a move raises


def alarm_chance(suspicion):
    return 0.6 * (suspicion / MOST_SUSPICION) ** 2


class Watchdog(resample_gym.System):
    """A retry redraws one slot, and a flood all misses. Suspicion falls by 1 in each quiet step."""

    verbs, n_objects = tuple(NOISE), SLOTS
    suspicion = 0

    def chance(self, item):
        return CHANCE

    def draw(self, item, rng):
        return int(rng.random() < CHANCE)

    def hit(self, item, outcome):
        return outcome == 1

    def move(self, row, verb, outcomes):
        self.suspicion = min(self.suspicion + NOISE[verb], MOST_SUSPICION)
        return [row] if verb == "retry" else np.flatnonzero(outcomes == 0)

    def nature(self, t, outcomes, rng):
        if rng.random() < alarm_chance(self.suspicion):
            self.suspicion = 0
            return range(SLOTS)
        self.suspicion = max(self.suspicion - 1, 0)
        return None

    def features(self, row, outcomes):
        return {"suspicion": self.suspicion / MOST_SUSPICION}


class WatchdogModel(Model):
    """A position is the hits and the suspicion."""

    def start(self):
        return Lottery((p, (k, 0)) for p, k in binomial(SLOTS, CHANCE))

    def step(self, hits, redrawn, suspicion):
        alarm, calmer = alarm_chance(suspicion), max(suspicion - 1, 0)
        unnoticed = [((1 - alarm) * p, (hits + k, calmer)) for p, k in binomial(redrawn, CHANCE)]
        return Lottery([*unnoticed, *((alarm * p, to) for to, p in self.start().odds.items())])

    def wait(self, position):
        return self.step(position[0], 0, position[1])

    def moves(self, position):
        hits, suspicion = position
        for verb, redrawn in (("retry", 1), ("flood", SLOTS - hits)) if hits < SLOTS else ():
            raised = min(suspicion + NOISE[verb], MOST_SUSPICION)
            yield (verb, "miss"), self.step(hits, redrawn, raised)

    def shown(self, position):
        return position

    def read(self, seen, load):
        return load, round(seen["suspicion"][0] * MOST_SUSPICION)
