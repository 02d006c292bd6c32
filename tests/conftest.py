import os
from pathlib import Path

import pytest

SHARED = Path(__file__).parent.parent.parent / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and scenarios, which is not part of the repository."""
    if not SHARED.is_dir():
        reason = "../shared, with the public data and its scenarios, is missing"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return SHARED
