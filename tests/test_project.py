"""Reading `[tool.linpy]`."""

import sys

import pytest

from linpy._project import Settings, SettingsError, read_settings


@pytest.fixture
def read(tmp_path, monkeypatch):
    (tmp_path / "below").mkdir()
    monkeypatch.chdir(tmp_path / "below")

    def read(content):
        (tmp_path / "pyproject.toml").write_bytes(content)
        return read_settings()

    return read


def test_the_nearest_file_above_counts_and_paths_start_from_it(read, tmp_path):
    settings = read(b"\xef\xbb\xbf[tool.linpy]\r\nstubs = ['a', 'b.pyi']\r\ninfer = true\r\n")
    assert (settings.stubs, settings.infer) == ((tmp_path / "a", tmp_path / "b.pyi"), True)


def test_another_encoding_is_named(read):
    with pytest.raises(SettingsError, match="pyproject.toml: this file is not UTF-8"):
        read("[tool.linpy]".encode("utf-16"))


@pytest.mark.skipif(sys.version_info >= (3, 11), reason="tomllib is always there")
def test_without_a_toml_reader_only_a_project_with_settings_is_refused(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "tomli", None)
    assert read(b"[project]\ndependencies = [\n  'linpy-types',\n]\n") == Settings()
    for content in (b"[tool.linpy]\ninfer = true", b"[tool]\nlinpy.infer = true"):
        with pytest.raises(SettingsError, match="pip install tomli"):
            read(content)
