"""What the single and the vector env have in common."""

import copy
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from resample_gym.engine.games import Games
from resample_gym.engine.step import FIGURES, INFO
from resample_gym.errors import InputError
from resample_gym.files import check_version
from resample_gym.options import choice, whole
from resample_gym.settings import SettingLike, default_options, make_setting
from resample_gym.settings.contract import Setting
from resample_gym.user_code.pickling import WithCode

FORMAT_VERSION = 2  # pickles of version 1 carry no number
_RENAMED = {"_mask": "_masks", "_seeded": "_started"}  # since 0.2.0, in a single env
_PLAIN = (str, int, float, type(None))
INFO_PLACES = tuple((key, kind, FIGURES.index(key)) for key, kind in INFO.items())
RENDER_MODES = ["rgb_array", "ansi"]
RENDER_FPS = 16  # at a rate that is no power of two, rounding can cost a video its last frame


class UnknownOptionError(InputError, TypeError):
    """TorchRL tries options of its own, and drops one only after a TypeError in Python's words."""


class _Options(dict[str, Any]):
    """A spec's options. Gymnasium's wrappers and workers pickle them apart from the env."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Options":
        return _Options(copy.deepcopy(dict(self), memo))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Options, (WithCode(dict(self)),)


class CopiedWhole:
    def __copy__(self) -> Self:
        """A shallow copy would step the same games as its original."""
        return copy.deepcopy(self)


class GamesEnv(CopiedWhole):
    """Its pickle holds the user's code, which another process may be unable to import."""

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012
    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _option_names: set[str]
    _masks: NDArray[np.int8]

    def _open(self, games: Games, render_mode: str | None) -> tuple[spaces.Space[Any], ...]:
        """Returns one game's observation space and action space."""
        rules, self._games, self._started = games.setting, games, False
        self.render_mode, self._viewer = render_mode, None
        if render_mode is not None:
            from resample_gym.envs.viewer import Viewer

            self._viewer = Viewer(games, choice("render_mode", render_mode, RENDER_MODES))
        self.metadata = dict(self.metadata)  # Gymnasium's vector envs write their mode into it
        self.feature_names, self.verbs = rules.feature_names, rules.verbs
        observations = spaces.Box(0.0, 1.0, (rules.n_rows, len(self.feature_names)), np.float32)
        if rules.box_shape is None:
            return observations, spaces.Discrete(rules.n_actions)
        return observations, spaces.Box(0.0, 1.0, rules.box_shape, np.float32)

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions would not be refused, in the form that MaskablePPO asks for."""
        return self._masks.astype(bool)

    def fork(self, seed: int | None = None) -> Self:
        """A copy in the same state, whose coming random numbers follow from `seed` alone.

        Game i of a batch goes on as a single env's `fork(seed + i)`. `copy.deepcopy` would replay
        this env's own future, which no adversary may know.
        """
        first, twin = None if seed is None else checked_seed(seed), copy.deepcopy(self)
        seeds = [None if first is None else first + game for game in range(self._games.count)]
        twin._reseed([np.random.default_rng(each) for each in seeds])
        return twin

    @property
    def np_random(self) -> np.random.Generator:
        """Assigning a generator reseeds the coming draws of every game, a defender's included."""
        return super().np_random  # type: ignore[misc, no-any-return]

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._reseed([value] * self._games.count)

    def _reseed(self, generators: list[np.random.Generator]) -> None:
        self._np_random, self._np_random_seed = generators[0], -1
        if self._started:  # otherwise the first reset takes its seeds from `np_random`
            self._games.reseed([int(each.integers(2**63)) for each in generators])

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec and not all(isinstance(value, _PLAIN) for value in spec.kwargs.values()):
            spec = copy.copy(spec)
            spec.kwargs = _Options(spec.kwargs)
        vars(self)["spec"] = spec

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (type(self), FORMAT_VERSION), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        return {"_played": WithCode((state.pop("_games"), state.pop("_viewer"))), **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_played" in state:
            self._games, self._viewer = state.pop("_played")
        vars(self).update({_RENAMED.get(name, name): value for name, value in state.items()})
        if "_option_names" not in state:  # 0.1.0 kept none
            self._option_names = set(default_options(self._games.setting.name))


def _unpickle(kind: type[GamesEnv], version: int) -> GamesEnv:
    """Pickles name this function, so it keeps its name and its module."""
    check_version(version, FORMAT_VERSION, "The pickled env")
    return kind.__new__(kind)


def read_options(setting: SettingLike, options: dict[str, Any]) -> tuple[Setting, set[str]]:
    """The setting that the options describe, and the names of all that it takes."""
    known = default_options(setting)
    try:
        return make_setting(setting, **options), {*known, *options}
    except InputError as error:
        unknown = next((key for key in options if key not in known), None)
        if unknown is None or repr(unknown) not in str(error):
            raise
        raise UnknownOptionError(f"{error} (unexpected keyword argument {unknown!r})") from None


def fixed_attribute(name: str) -> InputError:
    return InputError(
        f"Setting {name} would have no effect: it is fixed once the env is made. "
        "Make another env with the options that you want."
    )


def checked_seed(seed: Any) -> int:
    return whole("seed", seed, least=0, most=2**256)


def read_moves(games: Games, actions: Any) -> NDArray[np.int64]:
    try:
        given = np.asarray(actions)
    except ValueError:  # ragged: as an array of objects it gets the usual refusal
        given = np.fromiter(actions, object)
    return games.moves(given)
