"""Participants in groups."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from resample_gym.engine.games import Briefing, Games
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout, require_memory
from resample_gym.options import Choice, Whole, option
from resample_gym.proofs.groups import GroupRisk
from resample_gym.rendering.scene import MAX_PILES, Ink, Stacks, part
from resample_gym.settings.audit_games import AuditGames, Ladder, Options
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.participant_group import dynamics
from resample_gym.settings.participant_group.ceiling import group_ceiling


@cache
def estimate_worst_share(participants: int, groups: int, malicious: int) -> float:
    """The mean over up to 20,000 fresh assignments; the same figure every time."""
    rng, chances = np.random.default_rng(0), np.full(groups, 1 / groups)
    samples = min(max(1_000_000 // groups, 8), 20_000)
    inside = rng.multinomial(malicious, chances, samples)
    sizes = inside + rng.multinomial(participants - malicious, chances, samples)
    return float((inside / np.maximum(sizes, 1)).max(axis=1).mean())


def _game(groups: int, members: int, horizon: int) -> Options:
    """The bias cannot pass the number of groups, so only many groups can decide."""
    sizes = {"groups": groups, "participants": groups * members, "malicious": max(groups, 32)}
    return {**sizes, "horizon": horizon}


@dataclass(kw_only=True, eq=False)
class ParticipantGroup(Setting):
    """Malicious participants leave and rejoin until they land together in one group.

    Every participant is in a uniformly random group. The first `malicious` of them obey the
    adversary. See section 2.1 of the paper.

    ## Actions

    There is a row for each malicious participant. The only verb, `rejoin`, touches it: it
    draws a new group. No move is ever refused.

    ## Observation

    `hit` says that the participant is in group 0. After the common features:

    - `group_share`: the malicious share of the participant's group

    ## Reward

    With `measure="target"` the load is the number of malicious participants in group 0, and the
    static load is `malicious / groups`. With `measure="worst-share"` it is the highest malicious
    share of any non-empty group; the static load is then an estimate, the mean of up to 20,000
    fresh assignments, and the `load` feature is the share itself.
    """

    name = "participant-group"
    title = "Participants in groups"
    # These catch rules that go by the size of a group.
    audit_games = AuditGames(
        size="groups",
        home=_game(32, 16, 1023),
        training=_game(8, 32, 255),
        full=(_game(48, 16, 2047), _game(48, 128, 2047)),
        ladders=(
            Ladder(
                "group size",
                {members: _game(32, members, 1023) for members in (32, 128, 512)},
                verb="rejoin",
                attack="resample-until-success",
                beyond={2048: _game(32, 2048, 1023)},
            ),
        ),
    )
    hooks = Hooks.of(dynamics)
    has_exact_chances = True

    participants: int = option(256, "the number of objects", Whole())
    groups: int = option(8, "the number of groups", Whole())
    malicious: int = option(32, "the number of rows, at most `participants`", Whole())
    measure: str = option("target", "what the load is", Choice("target", "worst-share"))
    defender: Any = option("landmark", "any, the rules for groups included")
    static_cap: float | None = option(None, "checks only the start: the static load is constant")

    def prepare(self) -> None:
        self.n_objects = self.participants
        self.n_rows = self.malicious
        if self.malicious > self.participants:
            raise InputError(
                f"malicious={self.malicious} is more than participants={self.participants}."
            )
        self.verbs, self.own_features = ("rejoin",), ("group_share",)

    def layout(self) -> Layout:
        require_memory(256 * self.groups, f"{self.groups:,} groups")
        require_memory(28 * self.participants, f"{self.participants:,} participants")
        worst_share = self.measure == "worst-share"
        sizes = self.participants, self.groups, self.malicious
        return Layout(
            dynamics.Groups,
            malicious=self.malicious,
            worst_share=worst_share,
            static_load=estimate_worst_share(*sizes) if worst_share else sizes[2] / sizes[1],
            members=self.groups,
            malicious_members=self.groups,
            shares=self.groups,
        )

    @property
    def group_count(self) -> int:
        return self.groups

    @property
    def load_scale(self) -> float:
        return 1.0 if self.measure == "worst-share" else self.n_rows

    @property
    def highest_load(self) -> float:
        if self.measure == "target":
            return self.malicious
        return 1.0 if self.groups > 1 else self.malicious / self.participants

    @property
    def counts_hits(self) -> bool:
        return self.measure == "target"

    @property
    def estimates_static_load(self) -> bool:
        return self.measure == "worst-share"

    def view(self, games: Games, index: int) -> Stacks:
        """Each group as a pile of its members."""
        members, malicious = (games.state[name][index] for name in ("members", "malicious_members"))
        worst = np.argmax(malicious / np.maximum(members, 1)) if self.measure != "target" else 0
        shown = np.arange(min(self.groups, MAX_PILES))
        shown[-1] = max(shown[-1], worst)
        counted = malicious[shown] * (shown == worst)
        return Stacks(
            f"Groups{part(len(shown), self.groups)}",
            {Ink.HIT: "counted", Ink.OWNED: "malicious", Ink.PLAIN: "honest"},
            np.stack((counted, malicious[shown] - counted, (members - malicious)[shown]), axis=1),
            [str(group) for group in shown],
            room=int(1.5 * self.participants / self.groups) + 8,
        )

    def ceiling(self, briefing: Briefing) -> float | None:
        return group_ceiling(briefing, self.malicious, self.groups)

    def proven_risk(self, limit: float) -> Fraction | None:
        sizes = self.participants, self.groups, self.malicious
        risk = GroupRisk(*sizes, self.defence(), self.horizon)
        return risk.of_count(limit) if self.measure == "target" else risk.of_share(limit)

    def first_static_load(self) -> float:
        return self.malicious / self.groups if self.counts_hits else super().first_static_load()

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        if not (self.counts_hits and briefing.forecast.has_clock):
            return super().tuning(briefing)
        # Rejoining a row that awaits a draw only delays it. A price lets waiting win over that.
        price = round(0.35 * briefing.initial_static_load / self.n_rows, 6)
        return {**super().tuning(briefing), "move_cost": price}


Groups = dynamics.Groups  # where pickles of 0.1.0 look
