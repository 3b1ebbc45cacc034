from pathlib import Path

import pytest

from bfnflow import open_results


@pytest.fixture(scope="session")
def results():
    """A stored run that has every stage: tuned by the field solver, and checked on simulated files."""
    return open_results(Path(__file__).parents[1] / "stored/format-1/run")
