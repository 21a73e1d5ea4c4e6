"""Plug in a defender of your own and attack it: python agents/own_defender.py"""

import resample_gym


class Every16(resample_gym.Defender):
    """Redraws everything at every sixteenth step."""

    def select(self, step):
        return range(step.n_objects) if step.t % 16 == 0 else []


if __name__ == "__main__":
    report = resample_gym.evaluate(
        "framework",
        defender=[Every16(), "landmark"],
        attack=["idle", "temporal-selection"],
        episodes=100,
    )
    for row in report["results"]:
        load, cost = row["load"]["mean"], row["resamples"]
        print(f"{row['defender']:9} {row['attack']:19} load {load:5.2f}  resamples {cost:4.0f}")
