import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of optional public data sets; tests that need it skip where it is absent."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SLOTBENCH_DATA", default))
    if not folder.is_dir():
        pytest.skip("the optional public data is absent; set SLOTBENCH_DATA to its folder")
    return folder
