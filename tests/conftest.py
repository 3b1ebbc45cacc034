from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "ci",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("ci")


@pytest.fixture(scope="session")
def configs():
    return ROOT / "configs"


@pytest.fixture(scope="session")
def touchstone():
    """The folder of real Touchstone files, which is not part of the project."""
    folder = ROOT.parent / "shared" / "touchstone"
    if not folder.is_dir():
        pytest.skip("the shared Touchstone files are absent")
    return folder
