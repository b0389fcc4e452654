import os
from pathlib import Path

import matplotlib as mpl
import pytest
from hypothesis import HealthCheck, settings

mpl.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The folder of real files, which the project may not ship."""
    if not os.environ.get("GEOQUAD_TEST_DATA"):
        pytest.skip("GEOQUAD_TEST_DATA does not name the folder of real data")
    return Path(os.environ["GEOQUAD_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]
