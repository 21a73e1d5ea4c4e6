"""Which sources get the stints of a round: those that are still gaining."""

from collections import defaultdict
from collections.abc import Sequence

from resample_gym.contest.sources.base import Source
from resample_gym.contest.standings import Entry, Standings

_FAR_BEHIND = 0.85  # of the leader's promise; such a source gets less, and tires twice as fast


class Lanes:
    def __init__(self, standings: Standings, sources: Sequence[Source]) -> None:
        self.standings, self.sources = standings, sources
        self._barren: defaultdict[str, float] = defaultdict(float)  # stints since the last gain

    def awake(self) -> list[Source]:
        return [each for each in self.sources if self._barren[each.name] < each.patience]

    def share_out(self, lanes: int) -> dict[Source, int]:
        """By Sainte-Laguë's method. Where all sources rest, all are asked again."""
        shares: dict[Source, int] = {}

        def claim(source: Source) -> float:
            weight = 1 / (2 + self._barren[source.name]) / (1 + self._is_far_behind(source.name))
            return weight / (shares.get(source, 0) + 0.5)

        for _ in range(lanes):
            chosen = max(self.awake() or self.sources, key=claim)
            shares[chosen] = shares.get(chosen, 0) + 1
        return shares

    def note(self, entry: Entry) -> None:
        """A stint's result, which has just joined the standings."""
        name, standings = entry.candidate.source, self.standings
        earlier = [each for each in standings.by_promise() if each is not entry]
        own = [each for each in earlier if each.candidate.source == name]
        if all(standings.has_gained(entry, best) for best in earlier[:1]):
            self._barren[name] = 0
        else:  # catching up with the leader keeps a source awake, but does not refresh it
            is_rising = all(standings.has_gained(entry, best) for best in own[:1])
            self._barren[name] += 1 + self._is_far_behind(name) - is_rising

    def _is_far_behind(self, name: str) -> bool:
        standings = self.standings
        own = [each for each in standings.by_promise(name) if each.steps]
        best = standings.by_promise()
        return bool(own) and standings.promise(own[0]) < _FAR_BEHIND * standings.promise(best[0])
