"""The plugin inside mypy: caches, workers, the daemon and stubs."""

import os
import re
import time

from tests.checker.support import SETTINGS, prepare, python, write
from tests.checker.test_programs import PROGRAMS, expected_errors

LIBRARY = """
from linpy import Linear, linear

class Thing:
    def finish(self) -> None: ...

@linear
def take(x: Linear[Thing]) -> Linear[Thing]:
    return x

@linear
def plain(n: int) -> int:
    return n

@linear
class Ticket:
    def use(self: Linear["Ticket"]) -> None: ...
"""
APP = """
from linpy import Linear, consume, linear, own
from library import Thing, Ticket, plain, take

@linear
def twice(x: Linear[Thing]) -> None:
    consume(take(x))
    consume(x)

def unrestricted() -> None:
    plain(own(1))

def dropped() -> None:
    Ticket()

@linear
def without_a_call(x: Linear[Thing]) -> None:
    pass

@linear
def finishes(x: Linear[Thing]) -> None:
    x.finish()

def ignored() -> None:
    Ticket()  # type: ignore[linear-discard]
"""
FINDINGS = {
    "app.py:8 linear-double-use",
    "app.py:11 linear-unrestricted",
    "app.py:14 linear-discard",
    "app.py:17 linear-leak",
    "app.py:21 linear-leak",
    "quiet.py:3 linear-unchecked",
}
PROJECT = {
    "library.py": LIBRARY,
    "app.py": APP,
    "quiet.py": "from linpy import Linear\n\ndef calls_nothing(x: Linear[int]) -> None: ...\n",
    "mypy.ini": SETTINGS.format(".mypy_cache/linpy") + "[mypy-app]\nwarn_unused_ignores = True\n",
}
FILES = ["app.py", "library.py", "quiet.py"]
CONSUMING = LIBRARY.replace("finish(self)", 'finish(self: Linear["Thing"])')


def errors(done):
    assert done.stderr == ""
    found = re.findall(r"^(\S+:\d+): error: .*\[(.*)\]$", done.stdout, re.M)
    assert done.returncode == bool(found), done.stdout
    assert len(set(found)) == len(found), done.stdout
    return {f"{place} {code}" for place, code in found}


def edit(folder, name, text):
    """Write a file so that its time stamp differs, whatever the clock's resolution."""
    edit.count = getattr(edit, "count", 0) + 1
    write(folder, {name: text})
    os.utime(folder / name, (time.time() + 2 * edit.count,) * 2)


def test_cold_warm_and_after_an_edit(tmp_path):
    prepare(tmp_path, PROJECT)
    first = python(tmp_path, "-m", "mypy", *FILES)
    assert errors(first) == FINDINGS
    assert 'app.py:7: note: "x" was moved into take() here (see 8:13)\n' in first.stdout
    assert python(tmp_path, "-m", "mypy", *FILES).stdout == first.stdout
    edit(tmp_path, "app.py", APP + "\n")  # now the library comes from the cache
    assert errors(python(tmp_path, "-m", "mypy", *FILES)) == FINDINGS
    edit(tmp_path, "library.py", CONSUMING.replace("@linear\ndef plain", "def plain"))
    fixed = {"app.py:11 linear-unrestricted", "app.py:21 linear-leak"}
    assert errors(python(tmp_path, "-m", "mypy", *FILES)) == FINDINGS - fixed


def test_parallel_workers_and_an_import_cycle(tmp_path):
    """Workers use mypy's other parser, so the golden programs go through it here."""
    golden = {f"{name}.py": source for name, source in PROGRAMS.items()}
    write(tmp_path, {**PROJECT, **golden, "library.py": LIBRARY + "import app\n"})
    marked = {
        f"{name}:{line} {code}"
        for name, source in golden.items()
        for line, code, _ in expected_errors(source)
    }
    found = errors(python(tmp_path, "-m", "mypy", "-n", "2", *FILES, *golden))
    assert {each.replace("linear-", "") for each in found - FINDINGS} == marked
    assert FINDINGS <= found


def test_the_daemon_follows_edits(tmp_path):
    write(
        tmp_path, {**PROJECT, "mypy.ini": PROJECT["mypy.ini"].replace("native_parser = False", "")}
    )

    def daemon(*arguments):
        return python(tmp_path, "-m", "mypy.dmypy", *arguments)

    def after(name, text):
        edit(tmp_path, name, text)
        return errors(daemon("check", *FILES))

    assert daemon("start", "--timeout", "100").returncode == 0
    try:
        assert errors(daemon("check", *FILES)) == FINDINGS
        assert after("library.py", LIBRARY + "\n") == FINDINGS
        assert after("library.py", CONSUMING) == FINDINGS - {"app.py:21 linear-leak"}
        borrowing = LIBRARY.replace("x: Linear[Thing]) ->", "x: Borrow[Thing]) ->")
        borrowing = borrowing.replace("return x", "return Thing()").replace(
            "Linear,", "Borrow, Linear,"
        )
        assert after("library.py", borrowing) == FINDINGS - {"app.py:8 linear-double-use"}
        correct = APP[: APP.index("def unrestricted")] + APP[APP.index("def ignored") :]
        assert after("app.py", correct) == {"quiet.py:3 linear-unchecked"}
        assert after("quiet.py", "") == set()
        assert after("library.py", LIBRARY) == {"app.py:8 linear-double-use"}
    finally:
        daemon("stop")


STUB = """
from linpy import Borrow, Linear

class Base:
    def stop(self: Linear[Base]) -> None: ...
    def pause(self: Linear[Base]) -> None: ...
    def gauge(self) -> Borrow[Gauge]: ...
    def split(self) -> tuple[Linear[Base], int]: ...

class Engine:
    def pause(self) -> None: ...
"""
VENDOR = """
class Gauge:
    level = 1

class Base:
    def stop(self) -> None: ...
    def pause(self) -> None: ...
    def gauge(self) -> Gauge:
        return Gauge()
    def split(self) -> tuple["Base", int]:
        return Base(), 1

class Engine(Base): ...
"""
STUBBED_APP = """
from linpy import own
from vendor import Engine

def run() -> int:
    engine = own(Engine())
    engine.pause()
    twin, _ = engine.split()
    Engine().split()
    gauge = engine.gauge()
    engine.stop()
    return gauge.level
"""


def test_a_projects_stubs_count_and_invalidate_the_cache(tmp_path):
    settings = '[tool.mypy]\nplugins = ["linpy.mypy"]\ncheck_untyped_defs = true\n'
    settings += "native_parser = false\n"
    settings += 'cache_dir = ".mypy_cache/linpy"\n[tool.linpy]\nstubs = ["ownership"]\n'
    files = {"pyproject.toml": settings, "vendor.py": VENDOR, "app.py": STUBBED_APP}
    prepare(tmp_path, {**files, "ownership/vendor.pyi": STUB})
    found = errors(python(tmp_path, "-m", "mypy", "app.py"))
    assert found == {"app.py:8 linear-leak", "app.py:12 linear-borrow"}
    write(tmp_path, {"ownership/vendor.pyi": STUB.replace("Borrow[Gauge]", "Gauge")})
    assert errors(python(tmp_path, "-m", "mypy", "app.py")) == {"app.py:8 linear-leak"}
    write(
        tmp_path, {"ownership/vendor.pyi": STUB.replace("Linear[Base]) -> None", "Linear) -> None")}
    )
    done = python(tmp_path, "-m", "mypy", "app.py")
    assert done.returncode == 2
    assert "vendor.pyi:5: error: `Linear` needs a type" in done.stderr


def test_the_daemon_follows_a_projects_stubs(tmp_path):
    settings = '[tool.mypy]\nplugins = ["linpy.mypy"]\n[tool.linpy]\nstubs = "ownership"\n'
    files = {"pyproject.toml": settings, "vendor.py": VENDOR, "app.py": STUBBED_APP}
    write(tmp_path, {**files, "ownership/vendor.pyi": STUB})
    leak, borrow = "app.py:8 linear-leak", "app.py:12 linear-borrow"

    def after(stub, *command):
        write(tmp_path, {"ownership/vendor.pyi": stub})
        return python(tmp_path, "-m", "mypy.dmypy", *command)

    assert after(STUB, "start", "--timeout", "100").returncode == 0
    try:
        assert errors(after(STUB, "check", "app.py")) == {leak, borrow}
        assert errors(after(STUB.replace("Borrow[Gauge]", "Gauge"), "check", "app.py")) == {leak}
        broken = after("class", "recheck")
        assert broken.returncode == 2 and "vendor.pyi:1: error: invalid syntax" in broken.stderr
        assert errors(after(STUB, "recheck")) == {leak, borrow}
        unowed = STUB.replace("tuple[Linear[Base], int]", "tuple[Base, int]")
        assert errors(after(unowed, "run", "app.py")) == {borrow}
    finally:
        after(STUB, "stop")


def test_a_module_that_gets_its_tokens_from_afar_is_checked(tmp_path):
    files = {
        "library.py": LIBRARY,
        "front.py": "from library import Ticket as Ticket\n",
        "far.py": "import front\n\nclass Office: ...\n\nfront.Ticket()\n",
        "plain.py": "class Plain: ...\n\nPlain()\n",
    }
    prepare(tmp_path, {**files, "mypy.ini": SETTINGS.format(".mypy_cache/linpy")})
    assert errors(python(tmp_path, "-m", "mypy", *files)) == {"far.py:5 linear-discard"}
    edit(tmp_path, "far.py", "\n" + files["far.py"])  # now the modules between are cached
    assert errors(python(tmp_path, "-m", "mypy", *files)) == {"far.py:6 linear-discard"}


def test_no_success_where_mypy_cannot_see_linpy(tmp_path):
    settings = PROJECT["mypy.ini"] + "[mypy-linpy.*]\nfollow_imports = skip\n"
    prepare(tmp_path, {"app.py": "import linpy\nlinpy.own(1)\n", "mypy.ini": settings})
    assert errors(python(tmp_path, "-m", "mypy", "app.py")) == {"app.py:1 linear-unchecked"}
