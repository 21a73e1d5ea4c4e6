"""Steps a second, beside Gymnasium's CartPole in the same run."""

import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np

import resample_gym

ROUNDS = 15
Trial = Callable[[], float]


def recorded(env, steps: int) -> Trial:
    """Record a policy's moves, and return a trial that replays them and gives seconds a step.

    In our games the policy is `random`, which moves on nearly every step that has a legal move.
    """
    single = not isinstance(env, gym.vector.VectorEnv)
    ours = env.spec.id.startswith("ResampleGym")
    attack = resample_gym.make_attack("random", env) if ours else None
    env.action_space.seed(0)
    obs, info = env.reset(seed=0)
    actions = []
    for _ in range(steps):
        action = attack(obs, info["action_mask"]) if attack else env.action_space.sample()
        actions.append(int(action) if single else action)
        obs, _, terminated, truncated, info = env.step(actions[-1])
        if single and (terminated or truncated):
            obs, info = env.reset()

    def trial() -> float:
        env.reset(seed=0)
        started = time.process_time()
        for action in actions:
            result = env.step(action)
            if single and (result[2] or result[3]):
                env.reset()
        return (time.process_time() - started) / steps

    return trial


def race(first: Trial, second: Trial) -> tuple[float, float]:
    """The best time of each, taking turns so that both meet the same disturbances."""
    times = np.array([(first(), second()) for _ in range(ROUNDS)]).min(axis=0)
    return float(times[0]), float(times[1])


def our_id(setting: str) -> str:
    return f"ResampleGym/{setting}-v0"


def measure() -> list[tuple[str, str]]:
    rows = []
    cartpole = recorded(gym.make("CartPole-v1"), 4096)
    for setting in ("ParticipantGroup", "JobMachine", "RandomWalks"):
        ours, theirs = race(recorded(gym.make(our_id(setting)), 4096), cartpole)
        rows.append(
            (f"single {setting}, over CartPole", f"{theirs / ours:.2f} ({1e-3 / ours:.0f}k/s)")
        )

    cartpoles = recorded(gym.make_vec("CartPole-v1", 256), 1024)
    rules = ("landmark", "proactive", "greedy", "cuckoo", "rotation")
    games = [("ParticipantGroup", rule) for rule in rules]
    for setting, rule in [*games, ("JobMachine", "landmark"), ("RandomWalks", "landmark")]:
        envs = gym.make_vec(our_id(setting), 256, defender=rule)
        ours, theirs = race(recorded(envs, 1024), cartpoles)
        label = f"256 {setting}, {rule}, over 256 CartPoles"
        rows.append((label, f"{theirs / ours:.2f} ({256e-6 / ours:.1f}M/s)"))

    default = recorded(gym.make(our_id("ParticipantGroup")), 5100)
    for option, value in (("participants", 2560), ("horizon", 2550)):
        larger = recorded(gym.make(our_id("ParticipantGroup"), **{option: value}), 5100)
        large, small = race(larger, default)
        rows.append((f"time of a step at 10 times the {option}", f"{large / small:.2f}"))
    return rows


if __name__ == "__main__":
    for label, figure in measure():
        print(f"{label:62} {figure}")
