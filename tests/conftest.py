from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_graphs():
    """The folder of publishers' graph files, which is kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "graphs"
    if not folder.is_dir():
        pytest.skip("../shared/graphs is absent: the real graph files are not in this repository")
    return folder
