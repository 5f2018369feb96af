import sys

import pytest

from tests import servers

RECURSION_LIMIT = sys.getrecursionlimit()


@pytest.fixture(autouse=True)
def _usual_recursion_limit():
    """mypy raises it for the whole process, and some limits of linpy's follow it."""
    sys.setrecursionlimit(RECURSION_LIMIT)


@pytest.fixture(scope="session")
def postgres_url():
    with servers.postgres() as url:
        yield url


@pytest.fixture(scope="session")
def redis_url():
    with servers.redis() as url:
        yield url


@pytest.fixture(scope="session")
def http_url():
    with servers.web() as url:
        yield url
