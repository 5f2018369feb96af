import pytest

from linpy import open_file, run_rio


@pytest.fixture(params=[open, open_file], ids=["plain", "token"])
def opened(request, tmp_path, monkeypatch):
    """Each test runs on plain files too, which shows that it is ordinary code."""
    monkeypatch.chdir(tmp_path)
    with run_rio():
        yield request.param
