"""What a contest needs from a source of attacks."""

from collections import Counter
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from resample_gym.adversaries.storage import Adversary
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.standings import Entry, Standings

# Of the best promise of a source, the share that is worth refining. A chance varies more.
_WORTH_REFINING, _WORTH_REFINING_IF_RARE = 0.93, 0.7
_REFINEMENTS_OF_THE_BEST = 3  # one that fails may only have had bad luck
_PATIENCE = 7  # stints; enough for each way to start afresh, and for some refinements
SHARP_EVERY = 3  # refinements; the guide is easier to climb, but only the goal counts in the end


class Found(NamedTuple):
    adversary: Adversary
    notes: dict[str, Any]  # JSON values, for a later stint that goes on from it


class Stint(NamedTuple):
    """One job of a search: `search(practice, **plan)`, with a plan of JSON values."""

    stage: str
    search: Callable[..., Found]
    plan: dict[str, Any]
    parent: Entry | None = None
    sharp: bool = False  # see `Goal.aimed`
    stays_here: bool = False  # it runs in this process, and keeps its own checkpoints


class Source:
    """It offers attacks that it knows, or searches for them in stints, or both."""

    name: ClassVar[str]
    plays_to_offer: ClassVar[bool] = False  # so that `candidates` runs as a job
    joins_last: ClassVar[bool] = False  # for one stint, with a budget of its own
    patience: ClassVar[int] = 0  # stints without a gain, after which it rests; 0 if it has none

    def candidates(self, matchup: Matchup) -> list[Candidate]:
        """For the opening race, the most promising first."""
        return []

    def stints(self, standings: Standings, lanes: int, closing: bool) -> list[Stint]:
        """The next ones. When the budget is `closing`, it is too late for a fresh start."""
        return []

    def last_stint(self, standings: Standings, leader: Entry) -> Stint | None:
        """One more before the final race, whose result joins that."""
        return None


class Search(Source):
    """Some of its stints start afresh, and the others refine what has promise."""

    patience = _PATIENCE

    def __init__(self) -> None:
        self.starts, self.refined = 0, Counter[Entry]()

    def start(self, standings: Standings, number: int) -> Stint:
        raise NotImplementedError

    def refine(self, standings: Standings, entry: Entry, number: int) -> Stint:
        """`entry` may be another source's, if it leads."""
        raise NotImplementedError

    def stints(self, standings: Standings, lanes: int, closing: bool) -> list[Stint]:
        stints: list[Stint] = []
        for lane in range(lanes):
            is_due = closing or self.refined.total() < self.starts + (lane == 0)
            entry = self._most_worth_refining(standings, stints, closing) if is_due else None
            if entry is None:
                self.starts += 1
                stints.append(self.start(standings, self.starts))
            else:
                self.refined[entry] += 1
                stints.append(self.refine(standings, entry, self.refined.total()))
        return stints

    def _most_worth_refining(
        self, standings: Standings, planned: list[Stint], closing: bool
    ) -> Entry | None:
        if not standings.entries:
            return None
        own, leader = standings.by_promise(self.name), standings.leader
        share = _WORTH_REFINING_IF_RARE if standings.goal.is_rare else _WORTH_REFINING
        floor = share * standings.promise(own[0]) if own else 0
        for entry in dict.fromkeys([leader, *own]):
            is_best = entry in own[:1] or (entry is leader and entry in own)
            is_rising = standings.is_rising(entry)
            allowed = _REFINEMENTS_OF_THE_BEST if is_best else int(is_rising or entry is leader)
            is_planned = any(stint.parent is entry for stint in planned)
            has_promise = entry is leader or standings.promise(entry) >= floor
            if has_promise and self.refined[entry] < allowed and not is_planned:
                return entry
        return own[0] if closing and own else None
