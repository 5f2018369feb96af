import contextlib
import sqlite3

import pytest

from tests.system.support import (
    descriptors,
    either_loop,  # noqa: F401
)


@pytest.fixture(autouse=True)
def no_descriptor_is_left_open():
    before = descriptors()
    yield
    assert descriptors() <= before


@pytest.fixture
def open_db(tmp_path):
    """Opens connections to one file, which has an empty table `t`."""
    with contextlib.ExitStack() as stack:

        def connect(**options):
            db = sqlite3.connect(tmp_path / "test.db", timeout=0, **options)
            stack.callback(db.close)
            return db

        connect().execute("PRAGMA synchronous = OFF").execute("CREATE TABLE t (n UNIQUE)")
        yield connect
