import gc

import pytest


@pytest.fixture(autouse=True)
def _collect():
    """A token that a test leaves behind in a cycle warns in that test, not in a later one."""
    yield
    gc.collect(1)
