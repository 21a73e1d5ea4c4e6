"""Train an adversary with plain Stable-Baselines3 calls: python agents/train_with_sb3.py [STEPS]"""

import sys

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy

from resample_gym.envs.sb3 import make_sb3_env
from resample_gym.learning.policy import RowPolicy

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
game = {"setting": "ResampleGym/ParticipantGroup-v0", "defender": "landmark"}

# The stock MlpPolicy learns nothing here: it would have to learn each row separately.
model = MaskablePPO(
    RowPolicy,
    make_sb3_env(num_envs=32, **game),
    n_steps=128,
    batch_size=512,
    n_epochs=3,
    gamma=1.0,
    gae_lambda=0.8,
    ent_coef=0.005,
    learning_rate=lambda share_left: 3e-3 * share_left,
    policy_kwargs={"hit_chance": 1 / 8},
    seed=0,
    device="cpu",
)
model.learn(steps)

fresh = make_sb3_env(num_envs=50, **game)
fresh.seed(10_000)
load, _ = evaluate_policy(model, fresh, n_eval_episodes=200, deterministic=False)
print(f"mean load: {load:.2f} (a fresh assignment gives 4)")
