import pytest

from resample_gym.adversaries import zoo
from resample_gym.auditing import jobs
from resample_gym.settings import setting_class

REHEARSED = {"dress-rehearsal", "foresight", "past-draws"}


@pytest.fixture
def few_rivals(monkeypatch):
    """Two built-in defenders play beside the audited one, and no shipped adversary does."""
    monkeypatch.setattr(jobs, "_rivals", lambda cell: ["none", "full"][: 1 + cell.compares])
    monkeypatch.setattr(zoo, "members", lambda setting: {})


@pytest.fixture
def no_rehearsals(monkeypatch):
    """The scripts that rehearse take most of the time of a small audit."""
    framework = setting_class("framework")
    scripts = framework.scripts

    def plain(setting):
        return {name: each for name, each in scripts(setting).items() if name not in REHEARSED}

    monkeypatch.setattr(framework, "scripts", plain)
