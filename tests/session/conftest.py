import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import pytest

from linpy.session import Dual, attach, channel, connect, listen
from tests.system.support import either_loop  # noqa: F401


def over_pipe(protocol, other=None):
    near, far = multiprocessing.Pipe()
    with ThreadPoolExecutor(1) as pool:
        theirs = pool.submit(attach, other or Dual[protocol], far)
        return attach(protocol, near), theirs.result()


def over_tcp(protocol):
    with listen(protocol, ("127.0.0.1", 0), authkey=b"key") as listener:
        with ThreadPoolExecutor(1) as pool:
            client = pool.submit(connect, protocol, listener.address, authkey=b"key")
            return listener.accept(), client.result()


@pytest.fixture(params=[channel, over_pipe, over_tcp])
def ends(request):
    """Makes both ends of a channel, over each transport."""
    return request.param


@pytest.fixture
def pipe():
    return over_pipe
