"""The row-shared policy for MaskablePPO. This module needs the [train] extra."""

import warnings
from collections.abc import Sequence
from typing import Any

import torch
from gymnasium import spaces
from numpy.typing import NDArray
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from resample_gym.attacks.network import Matrix, Weights
from resample_gym.engine.features import HIT, LOAD, OWN, SETTLED
from resample_gym.errors import InputError
from resample_gym.files import check_version
from resample_gym.learning import stored_weights
from resample_gym.learning.row_network import DEFAULT_WIDTHS, ActorAndCritic, RowNetwork
from resample_gym.options import whole

__all__ = ["RowNetwork", "RowPolicy"]

FORMAT_VERSION = 2
MASKED = -1e8  # a logit; minus infinity would make the entropy no number


def _sample(log_odds: Tensor) -> Tensor:
    running = log_odds.exp().cumsum(1)
    threshold = (1 - torch.rand_like(running[:, :1])) * running[:, -1:]
    return torch.searchsorted(running, threshold)


def _check_spaces(observations: spaces.Space[Any], actions: spaces.Space[Any]) -> None:
    shape = observations.shape or ()
    if len(shape) != 2 or shape[1] <= OWN:
        raise InputError(
            "RowPolicy needs an env's own observations, of shape (rows, features), and got "
            f"{observations.shape or type(observations).__name__}. Remove the wrapper that "
            'reshapes them, such as FlattenObservation, or use "MlpPolicy".'
        )
    if not isinstance(actions, spaces.Discrete) or actions.n == 1 or (actions.n - 1) % shape[0]:
        raise InputError(
            f"RowPolicy needs discrete actions, a wait and each verb on each of {shape[0]} rows, "
            f"and got {actions}."
        )


def _widths(given: object) -> list[int]:
    if not isinstance(given, list | tuple):
        raise InputError(
            'net_arch must be a list of widths, such as [64, 64], or {"pi": [...], "vf": [...]}, '
            f"and holds {given!r:.80}."
        )
    return [whole("A width in net_arch", width) for width in given]


class RowPolicy(MaskableActorCriticPolicy):
    """One small network for all rows, so that what is learned of one row holds for every row.

    Pass it to `MaskablePPO` in place of "MlpPolicy". For other layers than these arguments give,
    subclass it and override `make_network`. Its `policy_kwargs`:

    Args:
        net_arch: The widths of the layers that each row goes through, by default [32, 32]; see
            `RowNetwork`. With `{"pi": [...], "vf": [...]}` the value has a network of its own.
        activation_fn: What follows each hidden layer, by default `torch.nn.ReLU`.
        load_scale: The load, in units of reward, at which the `load` feature is 1. By default
            the number of rows. The value is a learned final load less the current one.
        hit_chance: A row's chance of a hit, or "observed" where the setting has a `chance`
            feature. Give it where the load counts hits and the defender has a clock. The value
            then starts from what waiting would bring: the settled hits, and this chance for each
            row that awaits a draw. Learning is several times faster.
        value_gain: What one unit of the value head is worth, as a share of `load_scale`.
        initial_logits: Starting biases, for waiting and then for each verb.
    """

    _version = FORMAT_VERSION  # torch stores it with the weights
    _default_network = False  # whether loading has overruled `net_arch` and `activation_fn`

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        net_arch: Any = None,
        activation_fn: type[nn.Module] = nn.ReLU,
        *args: Any,
        load_scale: float | None = None,
        hit_chance: float | str | None = None,
        value_gain: float = 0.25,
        initial_logits: Sequence[float] = (),
        **keywords: Any,
    ) -> None:
        _check_spaces(observation_space, action_space)
        self.load_scale, self.initial_logits = load_scale, tuple(initial_logits)
        self.hit_chance, self.value_gain = hit_chance, value_gain
        layers = list(DEFAULT_WIDTHS) if net_arch is None else net_arch
        super().__init__(
            observation_space, action_space, lr_schedule, layers, activation_fn, *args, **keywords
        )

    def make_network(self, n_features: int, n_verbs: int) -> nn.Module:
        """A module from observations to logits and values, in the shapes that `RowNetwork` has."""
        if self.features_extractor_class is not FlattenExtractor:
            warnings.warn(
                "RowPolicy does not use features_extractor_class. To change how rows are read, "
                "override its make_network().",
                stacklevel=2,
            )
        if self.initial_logits and len(self.initial_logits) != 1 + n_verbs:
            raise InputError(f"initial_logits needs {1 + n_verbs} numbers: waiting, and each verb.")

        def network(widths: object) -> RowNetwork:
            made = RowNetwork(n_features, n_verbs, _widths(widths), self.activation_fn)
            if self.ortho_init:
                made.start_orthogonal()
            if self.initial_logits:
                made.start_from_logits(*self.initial_logits)
            return made

        if isinstance(self.net_arch, dict) and self.net_arch.keys() <= {"pi", "vf"}:
            return ActorAndCritic(*(network(self.net_arch.get(part, [])) for part in ("pi", "vf")))
        return network(self.net_arch)

    def _sizes(self) -> tuple[int, int]:
        """The numbers of features and of verbs."""
        n_rows, n_features = self.observation_space.shape or ()
        return n_features, (int(getattr(self.action_space, "n")) - 1) // n_rows  # noqa: B009

    def _build(self, lr_schedule: Schedule) -> None:
        self.load_scale = self.load_scale or (self.observation_space.shape or ())[0]
        self.network = self.make_network(*self._sizes())
        self._make_optimizer(lr_schedule(1))

    def _make_optimizer(self, rate: float) -> None:
        options: dict[str, Any] = {"lr": rate, **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)
        self.optimizer.register_load_state_dict_pre_hook(
            lambda _, stored: stored_weights.unpack_optimizer(stored, self, *self._sizes())
        )

    def _has_default_layers(self) -> bool:
        return self.net_arch in (list(DEFAULT_WIDTHS), DEFAULT_WIDTHS) and (
            self.activation_fn is nn.ReLU
        )

    def _use_default_network(self) -> None:
        """Format 1 is always the default network, whatever arguments were stored with it."""
        self.net_arch, self.activation_fn = list(DEFAULT_WIDTHS), nn.ReLU
        self.network = self.make_network(*self._sizes()).to(self.device)
        self._make_optimizer(self.optimizer.param_groups[0]["lr"])
        self._default_network = True

    def state_dict(self, *args: Any, **keywords: Any) -> Any:
        weights = super().state_dict(*args, **keywords)
        # The algorithm saves its `policy_kwargs` again, so the weights must overrule them again.
        if self._default_network and hasattr(weights, "_metadata"):
            weights._metadata[keywords.get("prefix", "")[:-1]]["default_network"] = True
        return weights

    def _load_from_state_dict(self, weights: Any, prefix: str, stored: Any, *others: Any) -> None:
        check_version(stored.get("version", 1), FORMAT_VERSION, "The saved RowPolicy")
        packed = weights.pop(f"{prefix}packed", None)
        if (packed is not None or stored.get("default_network")) and not self._has_default_layers():
            self._use_default_network()
        if packed is not None:
            layers = stored_weights.unpack(packed, *self._sizes())
            weights.update({f"{prefix}network.{name}": layer for name, layer in layers.items()})
        super()._load_from_state_dict(weights, prefix, stored, *others)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)  # type: ignore[no-untyped-call]
        if "packed" in self._parameters:  # a whole policy of format 1, from `torch.save`
            weights, memory = self.state_dict(), self.optimizer.state_dict()
            del self.packed, self.network
            self._use_default_network()
            self.load_state_dict(weights)
            self.optimizer.load_state_dict(memory)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        own = {
            name: getattr(self, name)
            for name in ("load_scale", "hit_chance", "value_gain", "initial_logits")
        }
        return {**super()._get_constructor_parameters(), **own}

    def log_odds_and_values(self, obs: PyTorchObs, masks: Any = None) -> tuple[Tensor, Tensor]:
        """Each action's log-probability, and each game's value."""
        assert isinstance(obs, Tensor)
        assert self.load_scale is not None
        obs = obs.float()
        logits, values = self.network(obs)
        if masks is not None:
            logits = torch.where(torch.as_tensor(masks, device=obs.device).bool(), logits, MASKED)
        values = self.value_gain * values.view(-1, 1) - obs[:, 0, LOAD, None]
        if self.hit_chance is not None:
            settled = obs[:, :, SETTLED]
            chance = obs[:, :, OWN] if isinstance(self.hit_chance, str) else self.hit_chance
            if_idle = settled * (obs[:, :, HIT] - chance) + chance
            values = values + if_idle.mean(1, keepdim=True)
        return logits.log_softmax(1), self.load_scale * values

    # The next two skip torch.distributions, whose checks cost more than this network.
    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        log_odds, values = self.log_odds_and_values(obs, action_masks)
        actions = log_odds.argmax(1, True) if deterministic else _sample(log_odds)
        return actions[:, 0], values, log_odds.gather(1, actions)[:, 0]

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        log_odds, values = self.log_odds_and_values(obs, action_masks)
        entropy = -(log_odds.exp() * log_odds).sum(1)
        return values, log_odds.gather(1, actions.long().view(-1, 1))[:, 0], entropy

    def get_distribution(self, obs: PyTorchObs, action_masks: Any = None) -> MaskableDistribution:
        return self.action_dist.proba_distribution(self.log_odds_and_values(obs, action_masks)[0])

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        return self.log_odds_and_values(obs)[1]


@torch.no_grad()
def logits_of(policy: RowPolicy, obs: NDArray[Any]) -> Matrix:
    logits: Matrix = policy.network(torch.as_tensor(obs, device=policy.device))[0].cpu().numpy()
    return logits


def export_weights(policy: RowPolicy) -> Weights:
    """The weights as a saved adversary holds them."""
    if type(policy.network) is not RowNetwork or not policy._has_default_layers():
        raise InputError("Only RowPolicy's default network can be saved as an adversary.")
    return stored_weights.as_arrays(policy.network.state_dict())


def import_weights(policy: RowPolicy, weights: Weights) -> None:
    policy.network.load_state_dict(stored_weights.as_tensors(weights))
