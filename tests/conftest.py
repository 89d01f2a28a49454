import os
from pathlib import Path

import pytest

TESTS = Path(__file__).parent


@pytest.fixture(scope="session")
def reference():
    """Expected values computed independently of plantvar; see reference/README.md."""
    return TESTS / "reference"


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data files, which the project may not carry."""
    if not (folder := os.environ.get("PLANTVAR_TEST_DATA")):
        pytest.skip("PLANTVAR_TEST_DATA does not name a folder of third-party data")
    return Path(folder)
