"""The built wheel works away from the checkout."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from tests.test_docs import BLOCK

ROOT = Path(__file__).parent.parent


def test_the_wheel_runs_the_readmes_example_and_catches_a_second_close(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        site,
        wheel,
    ]
    subprocess.run(install, check=True, capture_output=True)
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert "linpy/py.typed" in names
    assert {
        f"linpy/_stubs/{path.relative_to(ROOT / 'stubs').as_posix()}"
        for path in (ROOT / "stubs").rglob("*.pyi")
    } <= set(names)

    def run(program):
        (tmp_path / "app.py").write_text(program, "utf-8")
        # With -S, nothing points back at the checkout.
        path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
        command = [sys.executable, "-S", "app.py"]
        env = {**os.environ, "PYTHONPATH": path}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    assert run("import linpy; print(linpy.__file__)").stdout.startswith(str(site))
    example, expected = BLOCK.search((ROOT / "README.md").read_text("utf-8")).groups()
    done = run(example)
    printed, _, error = expected.partition("linpy.")
    assert done.stdout == printed and done.stderr.endswith(error)
    done = run("from linpy import own\nf = own(open('app.py'))\nf.close()\nf.close()")
    assert "DoubleUseError" in done.stderr
