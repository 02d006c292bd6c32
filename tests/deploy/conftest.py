import os

import pytest

from tests.deploy import image as building


@pytest.fixture(scope="session")
def image():
    """The name of an image with the current source."""
    if not building.engine_runs():
        pytest.skip("no Docker engine runs here")
    try:
        return building.build()
    except building.BuildError as error:
        if os.environ.get("CI") == "true":
            raise
        pytest.skip(f"the image cannot be built: {error}")
