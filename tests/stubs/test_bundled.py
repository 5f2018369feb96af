"""Every name in the stubs that ship with linpy is checked against the real module."""

import asyncio
import contextlib
import importlib
import inspect
import subprocess
import sys
import tempfile

import pytest

from linpy._core.stubs import bundled_folder, find_stubs, read_stub

FILES = find_stubs(bundled_folder())
CLASSES = [stub for pair in FILES.items() for stub in read_stub(*pair)]
# Attributes exist only on instances.
INSTANCES = {
    "Process": lambda: contextlib.nullcontext(asyncio.run(finished_process())),
    "Popen": lambda: subprocess.Popen([sys.executable, "-S", "-c", ""]),
    "_TemporaryFileWrapper": tempfile.NamedTemporaryFile,
    "TemporaryDirectory": tempfile.TemporaryDirectory,
}
SINCE = {"blobopen": (3, 11)}


async def finished_process():
    process = await asyncio.create_subprocess_exec(sys.executable, "-S", "-c", "")
    await process.wait()
    return process


def test_the_modules_that_are_covered():
    assert set(FILES) == {
        *"asyncio concurrent.futures gzip io mmap socket sqlite3 ssl subprocess".split(),
        *"asyncio.subprocess tarfile tempfile typing zipfile".split(),
    }


@pytest.mark.parametrize("stub", CLASSES, ids=lambda stub: f"{stub.module}.{stub.name}")
def test_against_the_real_class(stub):
    real = getattr(importlib.import_module(stub.module), stub.name)
    assert isinstance(real, type) and stub.members
    attributes = [name for name, member in stub.members.items() if not member.is_method]
    if attributes:
        with (manager := INSTANCES[stub.name]()):
            instance = getattr(manager, "enter_result", manager)
            assert [name for name in attributes if not hasattr(instance, name)] == []
    for name, member in stub.members.items():
        assert member.conditional == (name in SINCE)
        if sys.version_info < SINCE.get(name, ()):
            assert not hasattr(real, name)
        elif member.is_method:
            method = getattr(real, name)
            assert callable(method)
            assert inspect.iscoroutinefunction(method) == member.is_async, name
            if inspect.isfunction(method):
                names = list(inspect.signature(method).parameters)[1:]
                assert all(names[each.position] == each.name for each in member.parameters)
