"""MaskablePPO on the native vector env, run in segments that can be repeated exactly."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from resample_gym.attacks.network import Weights, act
from resample_gym.engine.episodes import follow
from resample_gym.engine.games import Briefing
from resample_gym.envs.sb3 import SB3VecEnv
from resample_gym.envs.vector import ResampleVectorEnv
from resample_gym.learning.last_draw_noise import SHARE_REMOVED, hit_chance, luck_of_step
from resample_gym.learning.policy import RowPolicy, export_weights, import_weights, logits_of
from resample_gym.learning.recipe import Recipe, Tuning

_REWARD_SCALE = 32.0  # every game is learned as if its loads ran up to this
_SEGMENT_STEPS = 49_152  # between checkpoints: twelve usual rollouts, or about a second
_ADAM = {"eps": 1e-5, "fused": True}  # Stable-Baselines3's own epsilon, which options would drop


@contextmanager
def private_randomness() -> Iterator[None]:
    """Stable-Baselines3 seeds the global generators; give the caller's state back afterwards."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # the network is too small for more, and results would vary
    torch.set_flush_denormal(True)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


class _TrainingEnv(SB3VecEnv):
    """Rewards on one scale for all games, and with most of the luck of last draws taken out."""

    def __init__(self, envs: ResampleVectorEnv, chance: float | str | None) -> None:
        super().__init__(envs)
        self.hit_chance, self.move_cost = chance, 0.0
        self.scale = _REWARD_SCALE / envs._games.setting.load_scale

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, over, infos = super().step_wait()
        assert isinstance(obs, np.ndarray)
        if self.hit_chance is not None:
            luck = luck_of_step(obs, self.hit_chance)
            for game in np.flatnonzero(over):
                last = infos[game]["terminal_observation"]
                luck[game] = luck_of_step(last[None], self.hit_chance)[0]
            rewards -= SHARE_REMOVED * luck
        rewards -= np.float32(self.move_cost) * (self._actions > 0)
        return obs, rewards * self.scale, over, infos


class _AfterRollout(BaseCallback):
    def __init__(self, report: Callable[[int], None]) -> None:
        super().__init__()
        self.report = report

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        self.report(self.num_timesteps)


def _games_to_learn(recipe: Recipe, tuning: Tuning, briefing: Briefing) -> ResampleVectorEnv:
    if briefing.setting.box_shape is None:
        return ResampleVectorEnv(briefing, tuning.envs)
    # It learns the verbs, and the attack turns them into arrays.
    options = {key: value for key, value in recipe.options.items() if key != "moves"}
    options |= {"defender": briefing.defence, "attack_deadline": briefing.setting.attack_deadline}
    return ResampleVectorEnv(recipe.setting, tuning.envs, **options)


class Learner:
    """Each segment starts new episodes from seeds of its own, so a resumed run is the same run."""

    def __init__(self, recipe: Recipe, tuning: Tuning, briefing: Briefing) -> None:
        self.recipe, self.tuning, self.steps = recipe, tuning, recipe.steps or 0
        self.env = _TrainingEnv(_games_to_learn(recipe, tuning, briefing), hit_chance(briefing))
        self.model = MaskablePPO(
            RowPolicy,
            self.env,
            learning_rate=tuning.learning_rate,
            n_steps=tuning.rollout,
            batch_size=min(tuning.minibatch, tuning.envs * tuning.rollout),
            n_epochs=tuning.epochs,
            gamma=1.0,
            gae_lambda=tuning.gae_lambda,
            ent_coef=tuning.entropy,
            policy_kwargs={
                "load_scale": _REWARD_SCALE,
                "hit_chance": hit_chance(briefing, observed=briefing.setting.chance_lasts),
                "value_gain": tuning.value_gain,
                "initial_logits": tuning.initial_logits,
                "optimizer_kwargs": dict(_ADAM),
            },
            seed=self._seed(0),
            device="cpu",
        )
        self.model.lr_schedule = lambda _: tuning.learning_rate * self._share_left()
        assert isinstance(self.model.policy, RowPolicy)
        self.policy = self.model.policy
        # A feature that shows 0 here has a value in the real game, and no gradient would touch it.
        weights, blank = self.weights, briefing.setting.blank_features
        weights["encode.weight"][[name in blank for name in briefing.setting.feature_names]] = 0
        import_weights(self.policy, weights)
        rollout = tuning.envs * tuning.rollout
        wanted = max(_SEGMENT_STEPS, briefing.setting.horizon * tuning.envs // 2)
        self._segment = -(-wanted // rollout) * rollout

    @property
    def steps_done(self) -> int:
        return self.model.num_timesteps

    @property
    def weights(self) -> Weights:
        return export_weights(self.policy)

    def _share_left(self) -> float:
        before_rollout = self.steps_done - self.tuning.envs * self.tuning.rollout
        return min(max(1 - before_rollout / max(self.steps, 1), 0.0), 1.0)

    def _seed(self, stage: int) -> int:
        return int(np.random.SeedSequence([self.recipe.seed, stage]).generate_state(1)[0])

    @contextmanager
    def logging_to(self, folder: Path) -> Iterator[None]:
        logger = Logger(str(folder), [TensorBoardOutputFormat(str(folder))])
        self.model.set_logger(logger)
        try:
            yield
        finally:
            logger.close()

    def log(self, name: str, value: float) -> None:
        self.model.logger.record(name, value)
        self.model.logger.dump(self.steps_done)

    def run_segment(self, report: Callable[[int], None]) -> None:
        self.model.set_random_seed(self._seed(1 + self.steps_done))
        self.env.move_cost = self.tuning.move_cost * self._share_left()
        self.model._last_obs = self._staggered_start()
        self.model._last_episode_starts = np.zeros(self.tuning.envs, bool)
        steps = min(self._segment, self.steps - self.steps_done)

        def after_rollout(steps_done: int) -> None:
            self.model.ent_coef = self.tuning.entropy + self.tuning.exploration * self._share_left()
            report(steps_done)

        self.model.learn(
            steps, _AfterRollout(after_rollout), log_interval=2, reset_num_timesteps=False
        )

    def _staggered_start(self) -> NDArray[np.float32]:
        """Spread the games evenly over the horizon, so that every rollout sees every phase."""
        self.env.reset()
        envs, rng = self.env.envs, np.random.default_rng(self._seed(self.steps_done))
        games = envs._games
        horizon, n_verbs = games.setting.horizon, len(envs.verbs)
        restart_at = 1 + np.arange(games.count) * horizon // games.count

        def choose(*_: object) -> NDArray[np.int64]:
            obs, masks, _figures = games.look()  # the loop's own view predates a restart
            return act(logits_of(self.policy, obs), masks, n_verbs, "sample", rng)

        for t, _ in enumerate(follow(games, choose)):
            if t in restart_at:
                games.reset(restart_at == t, observe=False)
        self.env._returns[:] = games.game["paid"]
        return envs.reset(options={"reset_mask": np.zeros(games.count, bool)})[0]

    def state(self) -> dict[str, NDArray[Any]]:
        """The weights at full precision and the optimiser's memory, as plain arrays."""
        arrays = {f"policy/{name}": array for name, array in self.weights.items()}
        for index, moments in self.policy.optimizer.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": value.numpy() for name, value in moments.items()}
        return {**arrays, "steps_done": np.array(self.steps_done)}

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        import_weights(self.policy, {name: arrays[f"policy/{name}"] for name in self.weights})
        optimizer = self.policy.optimizer.state_dict()
        for key, array in arrays.items():
            if key.startswith("adam/"):
                _, index, name = key.split("/")
                optimizer["state"].setdefault(int(index), {})[name] = torch.from_numpy(array)
        self.policy.optimizer.load_state_dict(optimizer)
        self.model.num_timesteps = int(arrays["steps_done"])
