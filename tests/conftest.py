import gc
import os
import random
import secrets
import sys

# For the tests' own matrices: workers that each use every core slow each other down.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# The Braket SDK would otherwise ask the EC2 metadata service for credentials.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["MPLBACKEND"] = "agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Otherwise each full collection walks through all that the imports made.
    gc.freeze()


@pytest.fixture(autouse=True)
def _repeatable_seeds(request):
    """Derive the seed of an unseeded solve from the test's name, so no test fails by chance."""
    seeds = random.Random(request.node.nodeid)
    # PennyLane and scikit-learn draw their default seeds from the global generator.
    np.random.seed(seeds.getrandbits(32))  # noqa: NPY002
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(secrets, "randbits", seeds.getrandbits)
        yield


@pytest.fixture
def x64():
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", before)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
