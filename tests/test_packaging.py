"""Wheels, the sdist and the build in place, with and without a compiled kernel."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

import pytest

from linpy._version import VERSION
from tests.test_docs import BLOCK

ROOT = Path(__file__).parent.parent
COMPILER = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
needs_compiler = pytest.mark.skipif(
    not shutil.which(COMPILER.split()[0]) or COMPILER.endswith("false"), reason="no C compiler"
)
# The real kernel takes long to compile, and every other test runs on it. These stand in for it.
HOT = {
    "_core/native.pxd": "cdef inline str build():\n    return 'C'\n",
    "_core/native.py": "def build():\n    return 'Python'\n",
    "low/__init__.py": "",
    "low/cell.pxd": "cpdef int size()\n",
    "low/cell.py": "def size():\n    return 1\n",
    "high/__init__.py": "",
    "high/user.pxd": "from .._core cimport native\nfrom ..low cimport cell\n",
    "high/user.py": (
        "from .._core import native\nfrom ..low import cell\n"
        "def report():\n    return native.build(), cell.size()\n"
    ),
}
REPORT = """
import linpy._binaries
from linpy.high import user
from linpy.low import cell
sources = sum(module.__file__.endswith(".py") for module in (user, cell))
print(linpy._binaries.select_kernel(), sources, *user.report())
"""
COMPILED, UNCOMPILED = "compiled 0 C 1\n", "python 2 Python 1\n"


def python(folder, *arguments, **environment):
    inherited = {k: v for k, v in os.environ.items() if k not in ("LINPY_KERNEL", "PYTHONPATH")}
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**inherited, "CFLAGS": "-O0", **environment},
        capture_output=True,
        encoding="utf-8",
    )


def run(site, *arguments, **environment):
    """Run with the linpy in `site`. With -S, nothing points back at the checkout."""
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    return python(site.parent, "-S", *arguments, PYTHONPATH=path, **environment)


def package(project, kind, **environment):
    output = project.parent / kind
    done = python(project, "-m", "build", f"--{kind}", "-n", "-o", output, **environment)
    assert done.returncode == 0, done.stdout + done.stderr
    (built,) = output.iterdir()
    return built


def install(wheel):
    site = wheel.parent.parent / "site"
    options = ["--no-deps", "--no-index", "--no-compile", "--target", site]
    done = python(wheel.parent, "-m", "pip", "install", *options, wheel)
    assert done.returncode == 0, done.stderr
    return site


def build_in_place(project, *arguments, **environment):
    return python(project, "tools/build_kernel.py", *arguments, **environment)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A checkout whose hot modules are `HOT`, compiled in place."""
    project = tmp_path_factory.mktemp("built") / "project"
    unwanted = shutil.ignore_patterns("*.pxd", "_built", "__pycache__")
    for name in ("linpy", "stubs", "tools"):
        shutil.copytree(ROOT / name, project / name, ignore=unwanted)
    for name in ("pyproject.toml", "README.md", "LICENSE", "_linpy_pytest.py"):
        shutil.copy(ROOT / name, project)
    for name, text in HOT.items():
        (project / "linpy" / name).parent.mkdir(exist_ok=True)
        with open(project / "linpy" / name, "a") as file:
            file.write(text)
    done = build_in_place(project)
    assert done.returncode == 0, done.stderr
    return project


@pytest.fixture
def project(built, tmp_path):
    return Path(shutil.copytree(built, tmp_path / "project"))


def test_without_a_compiler_the_sdist_gives_a_pure_wheel_that_runs_the_readme(tmp_path):
    done = python(ROOT, "-m", "build", "-n", "-o", tmp_path / "dist", CC="false")
    assert done.returncode == 0, done.stdout + done.stderr
    (wheel,) = tmp_path.glob("dist/*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    stubs = (path.relative_to(ROOT / "stubs") for path in (ROOT / "stubs").rglob("*.pyi"))
    assert {"linpy/py.typed", *(f"linpy/_stubs/{path.as_posix()}" for path in stubs)} <= names
    site = install(wheel)

    def script(program):
        (tmp_path / "app.py").write_text(program, "utf-8")
        return run(site, "app.py")

    assert script("import linpy; print(linpy.__file__)").stdout.startswith(str(site))
    assert run(site, "-m", "linpy", "--version").stdout == f"linpy {VERSION}\nkernel: python\n"
    example, expected = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))[-1]
    done = script(example)
    printed, _, error = expected.partition("linpy.")
    assert done.stdout == printed and done.stderr.endswith(error)
    done = script("from linpy import own\nf = own(open('app.py'))\nf.close()\nf.close()")
    assert "DoubleUseError" in done.stderr


def test_an_unknown_kernel_is_refused():
    error = python(ROOT, "-c", "import linpy", LINPY_KERNEL="fast").stderr
    assert "LINPY_KERNEL is 'fast'; set it to 'compiled' or 'python'" in error


@needs_compiler
class TestCompiled:
    def test_the_wheel_is_tagged_for_its_python_and_has_both_kernels(self, project):
        (project / "linpy" / "_built" / "another-python.0").mkdir()
        (project / "linpy" / "_built" / "another-python.0" / "foreign.so").touch()
        wheel = package(project, "wheel")
        assert "-cp{0}{1}-cp{0}{1}-".format(*sys.version_info) in wheel.name
        site = install(wheel)
        assert not [*site.rglob("*.c"), *site.rglob("foreign.so")]
        assert run(site, "-c", REPORT).stdout == COMPILED
        assert run(site, "-c", REPORT, LINPY_KERNEL="python").stdout == UNCOMPILED
        assert run(site, "-m", "linpy", "--version").stdout.endswith("\nkernel: compiled\n")

    def test_the_sdist_holds_nothing_that_was_built(self, project):
        with tarfile.open(package(project, "sdist")) as archive:
            suffixes = {Path(name).suffix for name in archive.getnames()}
        assert ".pxd" in suffixes and not suffixes & {".c", ".so", ".pyd"}

    @pytest.mark.parametrize("name", ["low/cell.py", "low/cell.pxd", "_core/native.pxd"])
    def test_an_edit_sends_every_module_back_to_its_source(self, project, name):
        assert run(project, "-c", REPORT, LINPY_KERNEL="compiled").stdout == COMPILED
        path = project / "linpy" / name
        before = path.stat()
        path.write_bytes(path.read_bytes()[:-1] + b" ")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert run(project, "-c", REPORT).stdout == UNCOMPILED
        error = run(project, "-c", REPORT, LINPY_KERNEL="compiled").stderr
        assert "ImportError: LINPY_KERNEL is 'compiled', but" in error

    def test_one_missing_binary_sends_every_module_back_to_its_source(self, project):
        next(project.glob("linpy/_built/*/linpy.low.cell.*")).unlink()
        assert run(project, "-c", REPORT).stdout == UNCOMPILED

    def test_another_import_hook_cannot_mix_the_kernels(self, project):
        overtake = "import linpy, sys, importlib.machinery as m\n"
        overtake += "sys.meta_path.insert(0, m.PathFinder); sys.path_importer_cache.clear()\n"
        assert run(project, "-c", overtake + REPORT).stdout == COMPILED

    def test_only_what_changed_is_built_again(self, project):
        (project / "linpy/_built/another-python.0").mkdir()
        (project / "linpy/low/cell.py").write_text("def size():\n    return 2\n")
        assert build_in_place(project).stderr == "compiling linpy.low.cell\n"
        assert run(project, "-c", REPORT).stdout == "compiled 0 C 2\n"
        assert len([*project.glob("linpy/_built/*")]) == 2
        assert (project / "linpy/_built/another-python.0").exists()

    def test_a_module_that_does_not_compile_leaves_none_compiled(self, project):
        (project / "linpy/low/cell.py").write_text("def size(extra=None):\n    return 1\n")
        done = build_in_place(project)
        assert done.returncode == 1 and "Cython refused linpy/low/cell.py" in done.stderr
        assert build_in_place(project, "--optional").returncode == 0
        assert build_in_place(project, "--optional", LINPY_KERNEL="compiled").returncode == 1
        assert run(project, "-c", REPORT).stdout == UNCOMPILED
