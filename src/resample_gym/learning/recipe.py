"""Everything that decides how an adversary is trained."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from resample_gym.adversaries.naming import attack_label
from resample_gym.defenders import defender_label
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError
from resample_gym.kernels.tables import require_memory
from resample_gym.options import check_keys, choice, flag, number, plain, whole
from resample_gym.settings import SettingLike, built_in_name, setting_name
from resample_gym.settings.contract import setting_of
from resample_gym.user_code.fingerprints import object_fingerprint
from resample_gym.user_code.origins import location

PORTFOLIO, SEARCH, LOOPS, PPO = METHODS = "portfolio", "search", "loops", "ppo"
DEFAULT_STEPS = 1_000_000  # by then PPO has levelled off in the built-in games
_MOST_LOGIT = 100  # beyond it, the odds of the other actions round to 0
UNSAID = {"method": PPO, "from_scratch": False, "spread": []}

Progress = Callable[[float, str], None]  # the share that is done, and a note


@dataclass(frozen=True)
class Tuning:
    """The learner's parameters. The rate falls linearly to zero, and nothing is discounted."""

    envs: int = 128  # a batch this large hides Python's share of a step
    rollout: int = 32  # short, for many updates; staggered games still show every phase
    minibatch: int = 512
    epochs: int = 3  # few, since new steps cost less than going over old ones
    learning_rate: float = 3e-3  # ten times the usual, which so small a network bears
    gae_lambda: float = 0.8  # low, since the value knows more than the luck of later draws
    entropy: float = 0.005  # just enough to keep rare verbs in play
    exploration: float = 0.0  # more entropy bonus, which falls to zero as the rate does
    move_cost: float = 0.0  # charged for each move, in units of load; it falls to zero too
    value_gain: float = 0.25  # see `RowPolicy`
    initial_logits: tuple[
        float, ...
    ] = ()  # for waiting, then each verb; only waits let a row settle
    imitation_rounds: int = 4


# A policy that is already good is lost at the rate that suits a fresh one.
_WARM_START = {"learning_rate": 5e-4, "entropy": 0.001}
# A portfolio keeps the attack that PPO starts from, so PPO can afford to stray from it.
AFTER_SEARCH = {"learning_rate": 1e-3, "gae_lambda": 0.9, "imitation_rounds": 2}


def choose_tuning(briefing: Briefing, warm: bool, overrides: Mapping[str, Any]) -> Tuning:
    setting = briefing.setting
    check_keys("tuning parameter", overrides, asdict(Tuning()))
    start = _WARM_START if warm else setting_of(briefing).tuning(briefing)
    values = {**asdict(Tuning()), **start, **overrides}
    for name in ("envs", "epochs", "imitation_rounds"):
        values[name] = whole(name, values[name])
    for name in ("rollout", "minibatch"):
        values[name] = whole(name, values[name], least=2)
    number("learning_rate", values["learning_rate"])
    number("value_gain", values["value_gain"])
    number("gae_lambda", values["gae_lambda"], below=1 + 1e-9)
    for name in ("entropy", "exploration", "move_cost"):
        number(name, values[name], above=-1e-12)
    logits = values["initial_logits"]
    if not isinstance(logits, list | tuple) or len(logits) not in (0, 1 + len(setting.verbs)):
        raise InputError(f"initial_logits needs a number for each of {['wait', *setting.verbs]}.")
    checked = tuple(number("initial_logits", x, -_MOST_LOGIT, _MOST_LOGIT) for x in logits)
    return replace(Tuning(**values), initial_logits=checked)


def check_memory(briefing: Briefing, tuning: Tuning) -> None:
    setting = briefing.setting
    stored = 2 * tuning.envs * tuning.rollout * (len(setting.feature_names) + len(setting.verbs))
    require_memory(
        np.float32().itemsize * setting.n_rows * stored, f"Training on {setting.n_rows:,} rows"
    )


def _name_to_retrain_by(defender: Any) -> str:
    """An object with a state of its own has none: its class would be another defender."""
    if not isinstance(defender, str):
        with suppress(Exception):  # its class may need arguments
            is_plain = isinstance(defender, type)
            if is_plain or object_fingerprint(defender) == object_fingerprint(type(defender)()):
                return location(defender)
    return defender_label(defender)


@dataclass(frozen=True)
class Recipe:
    """The defaults are those of a recipe from before there were other methods than PPO."""

    setting: SettingLike
    defender: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    steps: int | None = None  # None leaves the effort to the method
    seed: int = 0
    seeds: int = 1
    imitate: Any = None
    start_from: Any = None
    tuning: Mapping[str, Any] = field(default_factory=dict)
    method: str | None = PPO  # None is settled by `checked`
    from_scratch: bool = False
    spread: Sequence[Mapping[str, Any]] = ()  # more games to search on, as changes to the options

    def checked(self, usual: str = PORTFOLIO) -> "Recipe":
        """With its method settled: PPO if any option steers PPO, and otherwise the usual one."""
        warm, steps = bool(self.imitate or self.start_from), self.steps
        method = self.method or (PPO if warm or self.tuning else usual)
        method = choice("method", method, METHODS)
        if warm and flag("from_scratch", self.from_scratch):
            raise InputError("--from-scratch rules out --imitate and --start-from.")
        if warm and method != PPO:
            raise InputError("--imitate and --start-from go with --method ppo alone.")
        if self.tuning and method in (SEARCH, LOOPS):
            raise InputError(f"--tune sets PPO's parameters, and --method {method} runs no PPO.")
        games = isinstance(self.spread, list | tuple) and all(
            isinstance(each, Mapping) for each in self.spread
        )
        if not games or (self.spread and method != SEARCH):
            raise InputError("A recipe's spread is a list of options, and needs the method search.")
        if steps is not None:
            steps = whole("steps", steps, least=0 if warm else 1)
        return replace(
            self,
            setting=built_in_name(self.setting) or self.setting,
            steps=DEFAULT_STEPS if steps is None and method == PPO else steps,
            seed=whole("seed", self.seed, least=0),
            seeds=whole("seeds", self.seeds),
            method=method,
            from_scratch=flag("from_scratch", self.from_scratch) and method != PPO,
        )

    def describe(self, tuning: Tuning | None = None) -> dict[str, Any]:
        """The recipe as saved, with the tuning in full so that later defaults cannot alter it."""
        origin = "imitation" if self.imitate else "warm start" if self.start_from else "scratch"
        if self.method != PPO and not self.from_scratch:
            origin = "imitation" if self.spread else "warm start"
        setting = self.setting if isinstance(self.setting, str) else setting_name(self.setting)
        defender = None if self.defender is None else _name_to_retrain_by(self.defender)
        changed = {
            "setting": setting,
            "defender": defender,
            "imitate": self.imitate and attack_label(self.imitate),
            "tuning": asdict(tuning) if tuning and self.method in (PORTFOLIO, PPO) else {},
        }
        described: dict[str, Any] = plain({**vars(self), **changed, "origin": origin})
        # Left out, they keep a recipe for PPO one that the first release can follow.
        return {k: v for k, v in described.items() if k not in UNSAID or v != UNSAID[k]}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Recipe":
        try:
            return cls(**{key: value for key, value in description.items() if key != "origin"})
        except TypeError as error:
            raise InputError(f"The adversary's recipe is damaged: {error}") from error
