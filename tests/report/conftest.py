import pytest

from tests.support.pages import Morning


@pytest.fixture(params=["plan", "daemon"])
def morning(request, lab, clock):
    """Run a test on the file that `plan` writes, and on a daemon's page."""
    return Morning(request.param, lab, clock)


@pytest.fixture
def live(lab, clock):
    return Morning("daemon", lab, clock)
