"""The layers of `RowPolicy`, as plain torch modules. This module needs the [train] extra."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from resample_gym.attacks.network import WIDTH

DEFAULT_WIDTHS = (WIDTH, WIDTH)
_LOGIT_GAIN, _RELU_GAIN = 0.01, 2**0.5  # as Stable-Baselines3 starts its own policies


class RowNetwork(nn.Module):
    """Takes observations (games, rows, features) to logits (games, actions) and values (games, 1).

    Each row goes through `encoder`, a layer for each of `widths`, and the mean over rows is the
    context. One more layer, as wide as the last, joins each row with the context, and `verbs` takes
    that to the row's logits. `heads` takes the context to the logit of waiting and to the value.
    With no widths the network is linear.
    """

    def __init__(
        self,
        n_features: int,
        n_verbs: int,
        widths: Sequence[int] = DEFAULT_WIDTHS,
        activation: type[nn.Module] = nn.ReLU,
    ) -> None:
        super().__init__()
        sizes = [n_features, *widths]
        self.encoder = nn.Sequential()
        for inputs, outputs in pairwise(sizes):
            self.encoder.append(nn.Linear(inputs, outputs)).append(activation())
        self.row = nn.Linear(sizes[-1], sizes[-1])
        self.context = nn.Linear(sizes[-1], sizes[-1])
        self.activation = activation() if widths else nn.Identity()
        self.verbs = nn.Linear(sizes[-1], n_verbs)
        self.heads = nn.Linear(sizes[-1], 2)

    def forward(self, obs: Tensor) -> tuple[Tensor, Tensor]:
        rows = self.encoder(obs)
        context = rows.sum(1) / obs.shape[1]  # the gradient of `mean` divides in every row
        joined = self.activation(self.row(rows) + self.context(context)[:, None])
        wait, value = self.heads(context).split(1, dim=1)
        return torch.cat((wait, self.verbs(joined).flatten(1)), dim=1), value

    @torch.no_grad()
    def start_orthogonal(self) -> None:
        """Orthogonal weights, so small in the last layer that all actions start about as likely."""
        gains = {self.row: 1.0, self.context: 1.0, self.verbs: _LOGIT_GAIN, self.heads: 1.0}
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.orthogonal_(layer.weight, gains.get(layer, _RELU_GAIN))
                if layer.bias is not None:
                    layer.bias.zero_()
        self.heads.weight[0] *= _LOGIT_GAIN

    @torch.no_grad()
    def start_from_logits(self, wait: float, *verbs: float) -> None:
        self.heads.bias[0], self.verbs.bias[:] = wait, torch.tensor(verbs)


class ActorAndCritic(nn.Module):
    """Logits from one network and values from another."""

    def __init__(self, actor: nn.Module, critic: nn.Module) -> None:
        super().__init__()
        self.actor, self.critic = actor, critic

    def forward(self, obs: Tensor) -> tuple[Tensor, Tensor]:
        return self.actor(obs)[0], self.critic(obs)[1]
