import gc

import pytest

from tests.language.parts import Door


@pytest.fixture(autouse=True)
def _collect():
    """A token that a test leaves behind in a cycle warns in that test, not in a later one."""
    yield
    gc.collect(1)


@pytest.fixture
def door():
    """A door that the test must close exactly once."""
    made = Door()
    yield made
    assert made.closes == 1
