"""What a user asks of `risk`, checked before anything is played."""

import inspect
import math
import os
from collections.abc import Mapping
from fractions import Fraction
from numbers import Integral
from pathlib import Path
from typing import Any

from resample_gym.adversaries.naming import names_code
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.adversaries.storage import adversary_from_text, is_adversary_text, load_adversary
from resample_gym.attacks.base import AttackFactory
from resample_gym.contest.lookup import PEAK_SEEKING, attack_factory
from resample_gym.contest.matchup import Candidate
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.games import Briefing, Games
from resample_gym.errors import InputError
from resample_gym.evaluation import DEFAULT_EPISODES
from resample_gym.evaluation.evaluating import listed
from resample_gym.evaluation.statistics import chance_interval
from resample_gym.files import named_file_digests
from resample_gym.options import Values as AnyValues
from resample_gym.options import Whole, check_keys, flag, whole
from resample_gym.risk_assessment.quantities import Limit, read_chance
from resample_gym.risk_assessment.values import HIGHEST, Values
from resample_gym.runner.contenders import Contender, attack_fingerprint, by_label, load_contender
from resample_gym.settings import (
    SettingLike,
    built_in_name,
    default_options,
    described_options,
    make_setting,
    setting_name,
)
from resample_gym.settings.contract import Setting
from resample_gym.settings.custom.registry import find_system
from resample_gym.user_code.fingerprints import fingerprint, object_fingerprint, spec_fingerprint
from resample_gym.user_code.watching import watching

MAX_EPISODES = 10**7
REACH = 2**10  # a search that finds no edge goes up to this many times its first value
_ROOM = 10  # the failures that the default episodes would see at the chance to be kept within


class Question:
    """Users' code and saved adversaries are loaded once, so that edits cannot change a run."""

    @watching()
    @seeded_global_generators()
    def __init__(
        self,
        setting: SettingLike,
        defenders: Any,
        attacks: Any,
        options: Mapping[str, Any],
        limit: Any,
        episodes: int | None,
        seed: int,
        vary: str | None,
        at_most: Any,
        steps: int | None = None,
        proof_only: bool | None = None,
    ) -> None:
        if (vary is None) != (at_most is None):
            raise InputError("--vary and --at-most go together: an option, and a chance.")
        defenders, attacks = listed(defenders), listed(attacks)
        self.limit, self.seed = Limit.read(limit), whole("seed", seed, least=0)
        self.vary, self.proof_only = vary, flag("proof_only", proof_only or False)
        self.varies_horizon = vary == "horizon"
        self.at_most = Fraction(1) if vary is None else read_chance("at-most", at_most)
        self.at_most_in_words = str(at_most).strip()
        if episodes is not None:
            episodes = whole("episodes", episodes, most=MAX_EPISODES)
        needed = math.ceil(min(_ROOM / max(float(self.at_most), 1e-300), MAX_EPISODES))
        self.given_episodes = episodes
        self._first_episodes = episodes or max(DEFAULT_EPISODES, needed)
        self.episodes = self._first_episodes  # fewer, once it is known that proofs answer
        self.source, self.options = setting, dict(options)
        if not built_in_name(setting):
            self.source, registered = find_system(setting)
            self.options = {**registered, **options}
        defaults = default_options(self.source)
        own_defender = self.options.pop("defender", None)
        others = ({**defaults, **self.options}).items()
        self.values = Values(self._takes, (int(v) for k, v in others if k != vary and _is_whole(v)))
        self.start = 0 if vary is None else self._first_value(vary, defaults)
        if not defenders and own_defender is None:
            own_defender = self.setting(self.start).defender
        self.contenders = [load_contender(each) for each in defenders or [own_defender]]
        self.attacks = by_label([] if self.proof_only else attacks)
        self.takes_all = not attacks or PEAK_SEEKING in self.attacks
        self.named = [Candidate(label) for label in self.attacks if label != PEAK_SEEKING]
        # Attacks that are named play as they are, unless a search is asked for too.
        self.given_steps = None if steps is None else whole("steps", steps, least=0)
        self.steps = 0 if attacks and steps is None else self.given_steps
        first = self.setting(self.start, defender=self.contenders[0].defender)
        self.own_attacks: dict[str, AttackFactory] = {
            label: attack_factory(self.attacks[label], first)
            for label, *_ in self.named
            if callable(self.attacks[label]) or label not in scripted_attacks(first)
        }
        self._estimates = any(_reads_estimates(self.attacks[each[0]], first) for each in self.named)
        self.name = setting_name(setting) if isinstance(setting, str) else first.name

    @property
    def can_measure(self) -> bool:
        """Whether the episodes can show a chance as small as `at_most`."""
        return self.episodes > 0 and chance_interval(0, self.episodes)[1] <= self.at_most

    def game(self, contender: Contender, value: int) -> Briefing:
        """With the varied option, if there is one, at `value`."""
        setting = self.setting(value, defender=contender.defender)
        setting = setting if self._estimates else setting.without_estimates()
        return Games(setting, observed=False).briefing

    def setting(self, value: int, /, **chosen: Any) -> Setting:
        options = {**self.options, **self.varied(value), **chosen, "objective": "peak"}
        return make_setting(self.source, **options)

    def varied(self, value: int) -> dict[str, int]:
        return {} if self.vary is None else {self.vary: value}

    def _takes(self, value: int) -> bool:
        try:
            self.setting(value)
        except InputError:
            return False
        return True

    def _first_value(self, vary: str, defaults: Mapping[str, Any]) -> int:
        """The option's own value, or another that fits the other options."""
        check_keys("option to vary", [vary], {**defaults, **self.options})
        given = self.options.get(vary, defaults.get(vary))
        is_unset = given is None or given is inspect.Parameter.empty
        if isinstance(given, float) and given.is_integer() and vary in self.options:
            given = int(given)
        declared = described_options(self.source)
        is_whole = is_unset or (isinstance(given, Integral) and not isinstance(given, bool))
        if not is_whole or (
            vary in declared and type(declared[vary].values) not in (Whole, AnyValues)
        ):
            raise InputError(f"--vary takes a whole-number option, and {vary} is not one.")
        first = 1 if is_unset else max(whole(vary, given, least=0), 1)
        halves = (first >> halvings for halvings in range(first.bit_length()))
        found = next(filter(self.values.takes, halves), None)
        return found or self.values.between(0, HIGHEST, first) or first  # whose error is reported

    def identity(self) -> dict[str, Any]:
        """All that the figures depend on."""
        source = built_in_name(self.source) or self.source
        return {
            "kind": "risk assessment",
            "setting": object_fingerprint(source),
            "options": object_fingerprint(sorted(self.options.items())),
            "input files": named_file_digests(self.options),
            "defenders": [contender.fingerprint for contender in self.contenders],
            "attacks": [self._fingerprint(label) for label in self.attacks],
            "limit": self.limit.to_reach,
            "episodes": self._first_episodes,
            "seed": self.seed,
            "vary": self.vary,
            "at_most": float(self.at_most) or self.at_most_in_words,
            **({"proof_only": True} if self.proof_only else {}),
            **({} if self.given_steps is None else {"steps": self.given_steps}),
        }

    def code(self) -> list[str | None]:
        """Fuller fingerprints of the user's code than `identity` has, which 0.2.0 did not store."""
        system = None if built_in_name(self.source) else fingerprint(self.source, "system")
        attacks = map(attack_fingerprint, self.attacks.values())
        return [system, *(contender.code for contender in self.contenders), *attacks]

    def _fingerprint(self, label: str) -> str:
        attack = self.attacks[label]
        if callable(attack):
            return object_fingerprint(attack)
        if label in self.own_attacks and names_code(str(attack)):
            return spec_fingerprint(str(attack), "attack")
        return attack_fingerprint(attack) if label in self.own_attacks else label


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())


def _reads_estimates(attack: Any, setting: Setting) -> bool:
    """Whether a named attack may play otherwise without the features that are slow to estimate."""
    if not (estimated := setting.estimated_features):
        return False
    if is_adversary_text(attack):
        return adversary_from_text(attack).reads(estimated)
    if callable(attack) or names_code(str(attack)):
        return True
    if os.path.isdir(attack):
        return load_adversary(Path(attack)).reads(estimated)
    return setting.counts_hits and "chance" in estimated and attack not in ("idle", "random")
