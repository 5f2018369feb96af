import pytest

from tests import servers


@pytest.mark.parametrize(("required", "outcome"), [("", pytest.skip), ("1", pytest.fail)])
def test_a_missing_server_says_what_to_install(required, outcome, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("LINPY_REQUIRE_SERVERS", required)
    with pytest.raises(outcome.Exception, match="apt-get install redis-server"), servers.redis():
        pass
