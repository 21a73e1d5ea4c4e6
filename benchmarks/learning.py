"""How well and how soon `train` learns from scratch with its default settings."""

import tempfile
import time

import resample_gym

OTHER_SIZES = [
    ("proactive", {"participants": 200, "groups": 6, "malicious": 24, "horizon": 300}),
    ("landmark", {"participants": 500, "groups": 5, "malicious": 20, "horizon": 200}),
    ("proactive", {"participants": 300, "groups": 12, "malicious": 48, "horizon": 400}),
    ("landmark", {"participants": 128, "groups": 4, "malicious": 16, "horizon": 95}),
]


def train_once(defender: str, **arguments) -> str:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        saved = resample_gym.train("participant-group", defender, out=folder, **arguments)
    load, ceiling = saved["score"]["load"]["mean"], saved["score"]["ceiling"]
    return f"{load:.2f}, {load / ceiling:.1%} of the ceiling, {time.perf_counter() - started:.0f} s"


def measure() -> list[tuple[str, str]]:
    rows = [(f"landmark, seed {seed}", train_once("landmark", seed=seed)) for seed in range(3)]
    for defender, size in OTHER_SIZES:
        for steps in (1_000_000, 300_000):
            label = f"{defender}, {'/'.join(map(str, size.values()))}, {steps:,} steps"
            rows.append((label, train_once(defender, steps=steps, **size)))
    return rows


if __name__ == "__main__":
    for label, figure in measure():
        print(f"{label:62} {figure}")
