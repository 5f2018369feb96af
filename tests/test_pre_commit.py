"""The pre-commit hook, run by pre-commit from a clone."""

import os
import shutil
import subprocess

import pytest

from tests.checker.support import ROOT, python, write
from tests.checker.test_cli import REPORT, WRONG

CLONED = ["pyproject.toml", "README.md", "LICENSE", "_linpy_pytest.py", ".pre-commit-hooks.yaml"]
SETTINGS = "repos:\n- repo: {}\n  rev: {}\n  hooks:\n  - id: linpy\n"


def commit(folder):
    """Make a repository of a folder, and return its one commit."""
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=First"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.timeout(600)
def test_the_hook_refuses_a_fault_and_passes_its_fix(tmp_path):
    clone, project = tmp_path / "linpy", tmp_path / "project"
    for name in ("linpy", "stubs", "tools"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("*.pyc", "_built"))
    for name in CLONED:
        shutil.copy(ROOT / name, clone)
    settings = SETTINGS.format(clone, commit(clone))
    write(project, {".pre-commit-config.yaml": settings, "app.py": WRONG, "notes.txt": "("})
    commit(project)

    def run_hook():
        own = {"PRE_COMMIT_HOME": str(tmp_path / "home"), "LINPY_KERNEL": "python"}
        own |= {"PYTHONPATH": "", "PYTHONUTF8": "1", "PIP_RETRIES": "1"}
        return python(project, "-m", "pre_commit", "run", "--all-files", timeout=550, **own)

    done = run_hook()
    if "No matching distribution" in done.stdout and not os.getenv("LINPY_REQUIRE_SERVERS"):
        pytest.skip("pre-commit installs the hook's packages, and pip cannot reach them")
    assert done.returncode == 1 and REPORT in done.stdout, done.stdout
    write(project, {"app.py": WRONG.replace("café.read()", "''")})
    done = run_hook()
    assert done.returncode == 0 and "Passed" in done.stdout, done.stdout
