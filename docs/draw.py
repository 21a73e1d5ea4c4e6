"""Draw the pictures of the README, the page on rendering and the settings' pages."""

import subprocess
import sys
from pathlib import Path

from resample_gym.auditing import report
from resample_gym.auditing.attacking import Attacks
from resample_gym.auditing.film import film
from resample_gym.auditing.suite import QUICK, Cell
from resample_gym.contest.matchup import Candidate
from resample_gym.rendering.plot_style import house_style, image
from resample_gym.settings import SETTINGS

IMAGES = Path(__file__).parent / "images"
PROTOCOL_SCENES = {
    "shuffle-sharding": "--set flows=8 --set horizon=48 --seed 1",
    "randao": "--set stake=0.4 --set horizon=60",
    "vanguards": "--set budget=2 --set sybil=0.03 --set horizon=400 --seed 1",
    "committees": "--set hostile=200 --set horizon=63",
}


def timeline():
    cell = Cell.of("framework", "objects", {"objects": 24, "horizon": 63})
    attacks = Attacks(cell, cell.brief("proactive"), QUICK)
    attacks.enter(Candidate("dress-rehearsal"))
    with house_style():
        figure = report.timeline(film(cell, "proactive", attacks.result(), {}))
        figure.set_size_inches(9, 4.2)
        return image(figure, "png", dpi=100)


def watch(out, *words):
    command = [sys.executable, "-m", "resample_gym", "watch", *words, "--out", IMAGES / out]
    subprocess.run(command, check=True)


if __name__ == "__main__":
    (IMAGES / "timeline.png").write_bytes(timeline())
    watch("attack.png", "participant-group", "--attack", "patient")
    for name in SETTINGS:
        watch(f"settings/{name}.png", name)
    for name, words in PROTOCOL_SCENES.items():
        watch(f"protocols/{name}.png", name, *words.split())
