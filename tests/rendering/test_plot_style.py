"""A defender looks the same in every plot, and no two series of a plot look alike."""

from resample_gym.defenders import DEFENDERS
from resample_gym.rendering.plot_style import RED, series_styles


def test_a_defender_keeps_its_style_in_any_company():
    together = series_styles(DEFENDERS)
    assert len({style["color"] for style in together.values()}) == len(DEFENDERS)
    for name in DEFENDERS:
        assert series_styles(["mine.py:Rule", f"{name},k=2", name])[name] == together[name]
        assert series_styles([f"{name},k=2"])[f"{name},k=2"] == together[name]


def test_series_differ_and_a_users_defender_is_red():
    names = ["mine.py:Rule", *DEFENDERS, *(f"greedy,alpha={alpha}" for alpha in range(3, 13))]
    styles = series_styles(names)
    assert styles["mine.py:Rule"]["color"] == RED
    assert len({tuple(style.values()) for style in styles.values()}) == len(names)
