"""What the engine and the attacks need from a setting."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.actions import action_count
from resample_gym.engine.defence import UNBOUNDED, Defence
from resample_gym.engine.features import COMMON_FEATURES
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import Checked, Choice, Number, Whole, option


@dataclass(frozen=True)
class Hooks:
    """A setting's dynamics: plain functions with annotations, compiled as kernels.

    Each takes `(game, state)`, where `state` is the struct of the setting's layout, and then:

    - `reset`: restore the distributions of time 0 and set `game.static_load`.
    - `move(row, verb) -> int`: change distributions, `touch` objects, update `game.static_load`
      and return 1; or change nothing and return 0, to refuse.
    - `draw(item) -> int`: set `game.outcome[item]` and return what it adds to the load.
    - `observe`: write the setting's own features into `game.obs`, and zeros into `game.mask`,
      which starts as ones. It must not affect the game, since some runs never observe.
    - `settle`: after all draws of a step, or of time 0, set `game.load` if that is not the sum
      of what `draw` returned.
    - `place(item, outcome) -> int`: `draw` with a given outcome, in settings with groups.
    - `nature`: in every step, after the move, change distributions and `touch` objects by chance.
    """

    reset: Callable[..., None]
    move: Callable[..., int]
    draw: Callable[..., int]
    observe: Callable[..., None]
    settle: Callable[..., None] | None = None
    place: Callable[..., int] | None = None
    nature: Callable[..., None] | None = None

    @classmethod
    def of(cls, module: ModuleType) -> Self:
        """A module's functions of these names."""
        return cls(
            **{key: hook for key, hook in vars(module).items() if key in cls.__annotations__}
        )


class Host(Protocol):
    """The Python behind hooks that are callbacks. It is copied and pickled with its batch."""

    def attach(self, game: Table, state: Table) -> None:
        """Start serving a batch of games, or a copy of it."""

    def raise_failure(self) -> None:
        """Raise what went wrong in a callback, if anything did."""


@dataclass(kw_only=True, eq=False)
class GameSpec(Checked, ABC):
    """A game's distributions, moves, load and features. Its dataclass fields are its options."""

    name: ClassVar[str]
    hooks: ClassVar[Hooks]
    blank_features: ClassVar[tuple[str, ...]] = ()  # those that show 0 `without_estimates`
    only_defenders: ClassVar[tuple[str, ...]] = ()  # where it takes no others
    chance_lasts: ClassVar[bool] = True  # a row's `chance` now foretells that of its last draw

    defender: Any = option("landmark", "any but the rules for groups")
    horizon: int = option(255, "the number of steps", Whole(most=UNBOUNDED))
    objective: str = option(
        "final", "the load at the horizon, or the highest", Choice("final", "peak")
    )
    static_cap: float | None = option(
        None, "the highest static load allowed; `None` is no cap", Number()
    )
    sight: str = option(
        "forecast",
        "whether redraws to come are read from a forecast, or from the defender's live state",
        Choice("forecast", "live"),
    )
    attack_deadline: int | None = option(
        None, "show the game as rounds with this horizon; `None` is one round", Whole()
    )

    n_objects: int = field(init=False)
    n_rows: int = field(init=False)
    verbs: tuple[str, ...] = field(init=False)
    own_features: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set `n_objects`, `n_rows`, `verbs` and `own_features`, and check options together."""

    @abstractmethod
    def layout(self) -> Layout:
        """The state that the hooks keep for each game."""

    def changed(self, **options: Any) -> Self:
        """A copy with other values of the options above. Nothing is checked or prepared again."""
        other = copy.copy(self)
        vars(other).update(options)
        return other

    def row_objects(self) -> NDArray[Any]:
        """For each row, the object whose timing its common features describe."""
        return np.arange(self.n_rows)

    def host(self, count: int) -> Host | None:
        """For a batch of `count` games, where the hooks call Python."""
        return None

    def engine_defender(self) -> Any:
        """The defender that really runs."""
        return self.defender

    @abstractmethod
    def defence(self) -> Defence:
        """The defender as the engine runs it."""

    def without_estimates(self) -> Self:
        """The same game, quicker and without a bias: its `estimated_features` show 0."""
        return self

    def submit(self, state: Table, actions: NDArray[np.float64]) -> NDArray[np.int64]:
        """With `box_shape`: store each game's action, and return the moves that apply them."""
        raise NotImplementedError

    def as_box(self, obs: NDArray[np.float32], moves: NDArray[np.int64]) -> NDArray[np.float32]:
        """With `box_shape`: the actions that have the effect of the given verbs on rows."""
        raise NotImplementedError

    @property
    def box_shape(self) -> tuple[int, ...] | None:
        """The shape of an action, where actions are arrays and not numbers."""
        return None

    @property
    def group_count(self) -> int | None:
        """The number of groups, where outcomes are groups."""
        return None

    @property
    def load_scale(self) -> float:
        """The load at which the `load` feature is 1."""
        return self.n_rows

    @property
    def highest_load(self) -> float | None:
        """A load that no episode can pass, if one is known."""
        return self.n_objects if self.counts_hits else None

    @property
    def shows_objects(self) -> bool:
        """Whether each row tells of an object. If not, attacks may not read `row_objects`."""
        return True

    @property
    def hides_state(self) -> bool:
        """Whether a copy of a game in play holds more than its adversary may know."""
        return False

    @property
    def draws_independently(self) -> bool:
        """Whether no draw depends on another outcome, and only moves change the distributions."""
        return True

    @property
    def estimated_features(self) -> tuple[str, ...]:
        """The features that `without_estimates` changes."""
        return ()

    @property
    def step_work(self) -> float:
        """The time of an observed step, in those of a plain compiled game with 32 rows."""
        return max(self.n_rows / 32, 0.5)

    @property
    def draw_work(self) -> float:
        """The time of a draw, in the same unit."""
        return 0.04

    @property
    def counts_hits(self) -> bool:
        """Whether the load is the number of objects that hit, under the plain rules."""
        return self.hooks.settle is None

    @property
    def has_exact_chances(self) -> bool:
        """Whether a row is one object, whose chance is its feature `chance` or the same for all."""
        return False

    @property
    def estimates_static_load(self) -> bool:
        """Whether the static load comes from sampling."""
        return False

    @property
    def has_bias(self) -> bool:
        """Whether the load and the static load measure the same thing."""
        return True

    @property
    def feature_names(self) -> tuple[str, ...]:
        return (*COMMON_FEATURES, *self.own_features)

    @property
    def n_actions(self) -> int:
        return action_count(self.n_rows, len(self.verbs))
