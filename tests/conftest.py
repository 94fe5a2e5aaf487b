from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party recordings and scorers that lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the third-party recordings in ../shared/data")
    return SHARED
