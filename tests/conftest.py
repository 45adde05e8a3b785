import gc
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# With Prefect and Dask imported, each full collection is slow.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers, kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip(
            "the real data is not beside this checkout (see docs/reference/architecture.md)"
        )
    return folder
