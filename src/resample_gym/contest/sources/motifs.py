"""Find runs of moves that pay only as a whole, by playing at random and seeing what came before.

Trying each run as a loop would take an episode for each. Random play tries a new one in every step.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks import loops
from resample_gym.attacks.base import Masks, Moves, Observations
from resample_gym.attacks.looping import Looping
from resample_gym.attacks.loops import HIT, Condition, Loop, Move
from resample_gym.attacks.playing import games_per_batch
from resample_gym.contest.practice import Practice
from resample_gym.engine.episodes import follow
from resample_gym.engine.spec import GameSpec

_KEPT = (1, 1, 2, 4, 10, 6)  # for each sign of pay, by length; long words are seen less often
_LEAST_EVIDENCE = 2.5  # standard errors; low, since playing a motif soon shows up a false one
_FEW_ACTIONS = 24  # up to which particular rows are tried too
_MOST_STEPS = 1_000_000  # of random play, which is kept in memory


def alphabets(setting: GameSpec, misses: tuple[Condition, ...]) -> list[list[Move]]:
    """Sets of moves to play at random. A smaller one reaches longer runs."""
    verbs, wait = setting.verbs, Move(None)

    def each(pick: str, tests: tuple[Condition, ...]) -> list[Move]:
        return [Move(verb, pick, conditions=tests) for verb in verbs]

    staying = each(loops.STAY, misses)
    found = [staying, [*staying, wait], [*staying, *each(loops.NEXT, misses)]]
    found += [[*staying, *each(loops.FIRST, (HIT,))]] * bool(misses)
    if setting.n_actions <= _FEW_ACTIONS:
        rows = range(setting.n_rows)
        found.append([Move(verb, loops.NUMBERED, row) for verb in verbs for row in rows])
    return [alphabet for alphabet in found if len(alphabet) > 1]


def find_motifs(practice: Practice, alphabet: list[Move], episodes: int) -> list[tuple[Move, ...]]:
    """The runs after which the load or the static load rose most, at once or by the end."""
    horizon, size = practice.setting.horizon, games_per_batch(practice.setting)
    episodes = max(min(episodes, _MOST_STEPS // horizon), 2)
    letters = practice.rng.integers(len(alphabet), size=(episodes, horizon))
    parts = [_play(practice, alphabet, letters[at : at + size]) for at in range(0, episodes, size)]
    loads, static_loads = np.concatenate(parts, axis=1)
    rises = (np.maximum(np.diff(each), 0) for each in (loads, static_loads))
    to_come = np.maximum.accumulate(loads[:, ::-1], axis=1)[:, -2::-1] - loads[:, :-1]
    words = (word for pay in (*rises, to_come) for word in _paying(letters, len(alphabet), pay))
    return [
        tuple(alphabet[letter]._replace(times=len([*run])) for letter, run in groupby(word))
        for word in dict.fromkeys(words)
    ]


def _play(practice: Practice, alphabet: list[Move], letters: NDArray[Any]) -> NDArray[Any]:
    """The loads and the static loads, by episode and time."""
    attack = Looping(
        practice.home, [Loop(urgent=(move._replace(times=loops.ENDLESS),)) for move in alphabet]
    )
    tables, games = attack.tables, practice.begin(practice.streams(len(letters)))

    def choose(obs: Observations, masks: Masks) -> Moves:
        attack.tables = tables[letters[:, games.game["t"][0]]]
        return attack.choose(obs, masks)

    game = games.game
    seen = [(game["load"].copy(), game["static_load"].copy()) for _ in follow(games, choose)]
    practice.count(games)
    return np.transpose(seen, (1, 2, 0))


def _paying(letters: NDArray[Any], n_letters: int, pay: NDArray[Any]) -> Iterator[tuple[int, ...]]:
    """For each length, the words whose last step has the clearest pay above that of its time."""
    excess, codes = pay - pay.mean(axis=0), np.zeros_like(letters)
    if (spread := excess.std()) == 0:
        return
    for length in range(1, min(len(_KEPT), letters.shape[1]) + 1):
        codes = codes[:, length > 1 :] + letters[:, : letters.shape[1] - length + 1] * (
            n_letters ** (length - 1)
        )
        words, places, counts = np.unique(codes, return_inverse=True, return_counts=True)
        totals = np.bincount(places.ravel(), excess[:, length - 1 :].ravel())
        evidence = totals / spread / np.sqrt(counts + 1)
        for best in np.argsort(-evidence)[: _KEPT[length - 1]]:
            if evidence[best] > _LEAST_EVIDENCE:
                digits = np.unravel_index(words[best], (n_letters,) * length)
                yield tuple(map(int, digits))
