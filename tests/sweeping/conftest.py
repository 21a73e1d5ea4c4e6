import pytest


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes longer than a small sweep's games."""
    monkeypatch.setattr("resample_gym.sweeping.output.plot", lambda *_: None)
    monkeypatch.setattr("resample_gym.rendering.plot_style.image", lambda *_: b"")
