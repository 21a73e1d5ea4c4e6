"""What a contest has found so far, each measured on the same seeds, and what that took."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from resample_gym.attacks.goals import Goal, Tally, standard_error
from resample_gym.attacks.race import Place
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.settings.contract import setting_of

_SURE = 1.3  # standard errors; one gain in ten is then luck
_CLEARLY = 3.0  # standard errors; the best of dozens of deadlines leads by two from luck alone
_LEAST_GAIN = 0.004  # as a share; less is not worth going on for
_NAMED = 3  # attacks in a sentence; the JSON has them all


@dataclass(frozen=True, eq=False)
class Entry:
    """A known attack that did well, or the result of a stint."""

    stage: str
    candidate: Candidate
    tally: Tally
    steps: int = 0  # that the search played for it
    parent: "Entry | None" = None  # that it was refined from
    notes: dict[str, Any] = field(default_factory=dict)  # for its source to go on from


class Standings:
    def __init__(self, matchup: Matchup, view: Candidate | None = None) -> None:
        self.matchup, self.goal, self.entries = matchup, matchup.goal, list[Entry]()
        self.view = view or Candidate("")  # the deadline and the sight that searches play with
        self.raced: dict[Candidate, Place] = {}  # the opening race, the winner first
        self.finalists: dict[Entry, Place] = {}
        self.tried: defaultdict[str, int] = defaultdict(int)  # attacks, by source
        self.steps: Counter[str] = Counter()
        self.left_out: dict[str, str] = {}  # sources, with the reason
        self.still_gaining = False

    @property
    def leader(self) -> Entry:
        """Of equals, the earliest."""
        return max(self.entries, key=lambda entry: self.goal.merit(entry.tally))

    def aim(self, sharp: bool = False) -> Goal:
        return self.goal.aimed(self.leader.tally, sharp) if self.entries else self.goal

    def promise(self, entry: Entry) -> float:
        """Its mean by the goal's guide, which tells attacks apart on fewer episodes."""
        return float(self.aim().guide(entry.tally).mean())

    def by_promise(self, source: str | None = None) -> list[Entry]:
        aim = self.aim()
        own = (each for each in self.entries if source in (None, each.candidate.source))
        return sorted(own, key=lambda entry: -aim.guide(entry.tally).mean())

    def has_gained(self, entry: Entry, over: Entry) -> bool:
        """Whether it is ahead by more than luck, on the guide or on the goal itself."""
        aim, theirs = self.aim(), over.tally
        scales = abs(aim.guide(theirs).mean()), aim.scale(theirs)
        for measure, scale in zip((aim.guide, aim.scores), scales, strict=True):
            lead = measure(entry.tally) - measure(theirs)
            if lead.mean() > max(_SURE * standard_error(lead), _LEAST_GAIN * scale):
                return True
        return False

    def is_rising(self, entry: Entry) -> bool:
        return entry.parent is None or self.has_gained(entry, entry.parent)

    def choose_view(self, ranked: Sequence[Candidate]) -> None:
        """That of the best known attack. A deadline hems in every search, so it must pay well."""
        best = next(iter(ranked), self.view)
        if best.deadline and (plain := next((e for e in ranked if not e.deadline), None)):
            count = min(self.raced[each].tally.episodes for each in (best, plain))
            aimed, usual = (self.raced[each].tally.first(count) for each in (best, plain))
            guide = self.goal.aimed(aimed).guide
            lead = guide(aimed) - guide(usual)
            best = best if lead.mean() > _CLEARLY * standard_error(lead) else plain
        self.view = best._replace(attack="", source="")

    def has_just_gained(self, stints: int) -> bool:
        """Whether the last so many stints beat all before them."""
        return all(self.has_gained(self.leader, each) for each in self.entries[:-stints])

    @property
    def at_ceiling(self) -> bool:
        """Whether the leader is within 1% of what no attack can pass, as far as can be told."""
        is_one_game = bool(self.entries) and len(self.matchup.briefings) == 1
        return is_one_game and self.goal.is_near_ceiling(self.leader.tally, self._load_ceiling)

    @cached_property
    def _load_ceiling(self) -> float | None:
        setting = setting_of(self.matchup.home)
        known = (setting.ceiling(self.matchup.home), setting.highest_load)
        return min((each for each in known if each is not None), default=None)

    def searched(self, winner: Entry) -> dict[str, Any]:
        """What was tried, as results report it."""
        settled = {winner.candidate, *(entry.candidate for entry in self.finalists)}
        undecided = [
            candidate.label
            for candidate, place in self.raced.items()
            if candidate not in settled
            and not (place.ruled_out or self.goal.rules_out(place.tally, winner.tally))
        ]
        undecided += [
            entry.candidate.label.replace("found", "another", entry.candidate.is_found)
            for entry, place in self.finalists.items()
            if entry is not winner and not place.ruled_out
        ]
        return {
            "steps": sum(self.steps.values()),
            "sources": [
                {"source": name, "attacks": count, "steps": self.steps[name]}
                for name, count in self.tried.items()
            ],
            "left_out": self.left_out,
            "not_ruled_out": list(dict.fromkeys(undecided)),
            "still_gaining": self.still_gaining,
        }


def joined(all_searched: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Several contests as one. What they left open is that of the last."""
    sources: dict[str, Counter[str]] = defaultdict(Counter)
    for each in (source for searched in all_searched for source in searched["sources"]):
        sources[each["source"]].update(attacks=each["attacks"], steps=each["steps"])
    return {
        **all_searched[-1],
        "steps": sum(searched["steps"] for searched in all_searched),
        "sources": [{"source": name, **counts} for name, counts in sources.items()],
        "left_out": {k: v for searched in all_searched for k, v in searched["left_out"].items()},
    }


def searched_in_words(searched: dict[str, Any]) -> str:
    tried = ", ".join(f"{each['source']} ({each['attacks']:,})" for each in searched["sources"])
    effort = f" in {searched['steps']:,} steps" if searched["steps"] else ""
    words = [f"Tried{effort}: {tried}."]
    words += [f"Left out: {name}, {why}." for name, why in searched["left_out"].items()]
    if undecided := searched["not_ruled_out"]:
        more = f" and {len(undecided) - _NAMED} more" if len(undecided) > _NAMED else ""
        words.append(f"Not ruled out: {'; '.join(undecided[:_NAMED])}{more}.")
    if searched["still_gaining"]:
        words.append("The search was still gaining, so more --steps may find a stronger attack.")
    return " ".join(words)
