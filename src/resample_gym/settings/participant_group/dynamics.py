"""The rules of ParticipantGroup, as kernels."""

from resample_gym.engine.features import OWN
from resample_gym.engine.record import Game, below, touch
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Floats, Ints, Struct


class Groups(Struct):
    malicious: int
    worst_share: bool
    static_load: float
    members: Ints
    malicious_members: Ints
    shares: Floats


def reset(game: Game, groups: Groups) -> None:
    """Everyone starts in group 0, from which the first draws move them."""
    game.static_load = groups.static_load
    fill(groups.members, 0)
    fill(groups.malicious_members, 0)
    groups.members[0], groups.malicious_members[0] = game.n_objects, groups.malicious
    fill(game.outcome, 0)


def move(game: Game, groups: Groups, row: int) -> int:
    touch(game, row)
    return 1


@kernel
def place(game: Game, groups: Groups, participant: int, group: int) -> int:
    left, malicious = game.outcome[participant], participant < groups.malicious
    game.outcome[participant] = group
    groups.members[left] -= 1
    groups.members[group] += 1
    groups.malicious_members[left] -= malicious
    groups.malicious_members[group] += malicious
    return malicious & (group == 0)


def draw(game: Game, groups: Groups, participant: int) -> int:
    return place(game, groups, participant, below(game, len(groups.members)))


@kernel
def update_shares(game: Game, groups: Groups) -> float:
    """Work out the share of each group that has a malicious member, and return the highest."""
    by_group, highest = len(groups.members) < groups.malicious, 0.0
    for index in range(min(len(groups.members), groups.malicious)):
        group = index if by_group else game.outcome[index]
        share = groups.malicious_members[group] / max(groups.members[group], 1)
        groups.shares[group], highest = share, max(highest, share)
    return highest


def settle(game: Game, groups: Groups) -> None:
    if groups.worst_share:
        game.load = update_shares(game, groups)


def observe(game: Game, groups: Groups) -> None:
    obs, outcome, width, shares = game.obs, game.outcome, game.n_features, groups.shares
    update_shares(game, groups)
    for row in range(groups.malicious):
        obs[row * width + OWN] = shares[outcome[row]]
