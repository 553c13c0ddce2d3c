import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a test may compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public instances with published answers, which is not part of the project."""
    folder = os.environ.get("PICKROUTE_REFERENCE")
    if not folder:
        pytest.skip("set PICKROUTE_REFERENCE to the folder of public reference instances")
    return Path(folder)
