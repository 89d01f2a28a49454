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
    folder = TESTS.parent.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("third-party data is not beside the checkout")
    return folder
