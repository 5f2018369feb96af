"""Compile linpy's hot modules with Cython: all of them, or none.

Only what has changed is built again. `linpy/_binaries.py` says which modules are hot.
"""

from __future__ import annotations

import argparse
import filecmp
import hashlib
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).absolute().parent.parent
# Importing it would import linpy, whose dependencies an isolated build lacks.
layout = SimpleNamespace(**runpy.run_path(str(ROOT / "linpy" / "_binaries.py")))

DIRECTIVES = (
    "language_level=3,annotation_typing=False,binding=True,auto_pickle=False,nonecheck=True"
)
# Links the binary into a process without running it, so that a missing symbol fails the build.
LOAD = (
    "import sys, importlib.util as u; u.module_from_spec(u.spec_from_file_location(*sys.argv[1:]))"
)


class BuildError(Exception):
    """The tool that failed has already printed the details."""


class Workshop:
    """A folder that holds a copy of the sources, and what was made from each."""

    def __init__(self, folder: Path, sources: Mapping[str, bytes], annotate: bool) -> None:
        self.folder = folder
        self.sources = sources
        self.annotate = annotate
        # With a copy, an edit during the build cannot reach binaries named for the old text.
        self.copy = folder / "source"
        shutil.rmtree(self.copy, ignore_errors=True)
        for name, text in sources.items():
            path = self.copy / "linpy" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text)
            for package in Path("linpy", name).parents[:-1]:
                (self.copy / package / "__init__.py").touch()

    def build(self, module: str) -> Path:
        source = module.replace(".", "/") + ".py"
        declarations = sorted(item for item in self.sources.items() if item[0].endswith(".pxd"))
        inputs: list[object] = [
            version("Cython"),
            DIRECTIVES,
            declarations,
            (self.copy / source).read_bytes(),
        ]
        c_file, binary = self.folder / f"{module}.c", self.folder / f"{module}{layout.SUFFIX}"
        page = c_file.with_suffix(".html")
        if self.annotate and not page.exists():
            c_file.unlink(missing_ok=True)
        _refresh(c_file, inputs, lambda: self._translate(source, c_file, page))
        inputs = [c_file.read_bytes(), _c_flags(), os.environ.get("CC"), sys.version]
        _refresh(binary, inputs, lambda: self._compile(module, c_file, binary))
        return binary

    def _translate(self, source: str, c_file: Path, page: Path) -> None:
        page.unlink(missing_ok=True)
        options = ["-X", DIRECTIVES, "-o", str(c_file), *(["--annotate"] if self.annotate else [])]
        self._python(f"Cython refused {source}", "-m", "cython", *options, source)

    def _compile(self, module: str, c_file: Path, binary: Path) -> None:
        from setuptools import Distribution, Extension
        from setuptools.errors import BaseError, CCompilerError

        print(f"compiling {module}", file=sys.stderr)
        extension = Extension(module, [str(c_file)], extra_compile_args=_c_flags())
        command = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
        with tempfile.TemporaryDirectory() as scratch:
            command.build_lib = command.build_temp = scratch
            command.ensure_finalized()
            try:
                command.run()
            except (BaseError, CCompilerError) as error:
                raise BuildError(f"the C compiler failed on {module}: {error}") from None
            shutil.copy(command.get_ext_fullpath(module), binary)
        self._python(f"{binary.name} does not load", "-c", LOAD, module, str(binary))

    def _python(self, problem: str, *arguments: str) -> None:
        if subprocess.run([sys.executable, *arguments], cwd=self.copy).returncode:
            raise BuildError(problem)


def _c_flags() -> list[str]:
    """The user's flags come last, so that `CFLAGS=-O0` wins."""
    if sys.platform == "win32":
        return []
    direct_calls = ["-fno-plt"] if sys.platform == "linux" else []
    return ["-O2", "-g0", "-w", *direct_calls, *shlex.split(os.environ.get("CFLAGS", ""))]


def _refresh(product: Path, inputs: object, make: Callable[[], None]) -> None:
    """Make a file, unless it was last made from the same inputs."""
    stamp = product.with_name(product.name + ".inputs")
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
    if product.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    stamp.unlink(missing_ok=True)
    make()
    stamp.write_text(digest)


def _build_all(workshop: Workshop, modules: Iterable[str]) -> list[Path]:
    import setuptools  # noqa: F401  # it patches distutils as it loads, which threads would race

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        jobs = [pool.submit(workshop.build, module) for module in modules]
        return [job.result() for job in as_completed(jobs)]
    finally:
        pool.shutdown(cancel_futures=True)


def _publish(binaries: list[Path], target: Path) -> None:
    """Replace this interpreter's folder in one step. Other interpreters keep theirs."""
    if all(
        (target / each.name).exists() and filecmp.cmp(each, target / each.name) for each in binaries
    ):
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        fresh = Path(scratch, target.name)
        fresh.mkdir()
        for binary in binaries:
            shutil.copy2(binary, fresh)
        for old in target.parent.glob(f"{layout.INTERPRETER}.*"):
            shutil.rmtree(old)
        fresh.rename(target)


def build(work: Path, output: Path, annotate: bool) -> None:
    sources = layout.read_sources(str(ROOT / "linpy"))
    modules = layout.hot_modules(sources)
    if not modules:
        return
    # Compiled code claims a token atomically because it holds the interpreter's lock.
    if sys.implementation.name != "cpython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise BuildError("the compiled kernel needs a CPython that has the GIL")
    workshop = Workshop(work.absolute() / layout.INTERPRETER, sources, annotate)
    _publish(_build_all(workshop, modules), output / layout.folder_name(sources))
    if annotate:
        print(f"the annotated source is in {workshop.folder}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--annotate", action="store_true", help="write Cython's annotated HTML")
    parser.add_argument(
        "--optional",
        action="store_true",
        help="as an install does: succeed without a kernel, unless LINPY_KERNEL is 'compiled'",
    )
    parser.add_argument("--work", type=Path, default=ROOT / "build", help="for the generated C")
    parser.add_argument("--output", type=Path, default=ROOT / "linpy" / layout.FOLDER)
    options = parser.parse_args()
    try:
        wanted = layout.wanted_kernel() if options.optional else "compiled"
    except ValueError as error:
        parser.error(str(error))
    if wanted == "python":
        return 0
    try:
        build(options.work, options.output, options.annotate)
    except Exception as error:  # whatever went wrong, the source still runs
        print(f"linpy: the kernel was not compiled: {error}", file=sys.stderr)
        return 1 if wanted == "compiled" else 0
    return 0


if __name__ == "__main__":
    sys.exit(main())
