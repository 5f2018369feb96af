"""Running a script or a module in this process, from start to end, as `python` would."""

from __future__ import annotations

import atexit
import builtins
import os
import runpy
import sys
from importlib.machinery import PathFinder, SourceFileLoader, SourcelessFileLoader
from types import ModuleType, TracebackType
from typing import NamedTuple

from .._watch.standins import UNSEEN

INTERRUPTED = -1  # in place of a status


class ProgramError(Exception):
    """There is no such program."""


class Program(NamedTuple):
    target: str
    arguments: list[str]
    is_module: bool

    @property
    def path(self) -> str:
        return os.path.join(os.getcwd(), self.target)

    @property
    def is_archive(self) -> bool:
        """A folder or a zip file with a `__main__.py`."""
        return not self.is_module and PathFinder.find_spec("__main__", [self.path]) is not None

    def prepare(self) -> None:
        """Give the process the program's `sys.argv` and `sys.path`."""
        if self.is_module:
            folder = os.getcwd()
        elif self.is_archive:
            folder = self.path
        elif os.path.isdir(self.path):
            raise ProgramError(f"{self.target}: this folder has no __main__.py")
        elif os.path.exists(self.path):
            folder = os.path.dirname(os.path.realpath(self.path))
        else:
            raise ProgramError(f"{self.target}: no such file")
        sys.argv = ["-m" if self.is_module else self.target, *self.arguments]
        if not getattr(sys.flags, "safe_path", sys.flags.isolated):
            sys.path[0] = folder
            _unshadow(folder)
        elif self.is_archive:
            sys.path.insert(0, folder)

    def run(self) -> int:
        """Returns the status, once the program's threads and exit handlers have run too."""
        status = self._run_main()
        try:
            # Python would do this next, but a thread or an exit handler may yet end a value.
            if threading := sys.modules.get("threading"):
                threading._shutdown()
        except KeyboardInterrupt as error:
            _show(error)
        atexit._run_exitfuncs()
        return status

    def _run_main(self) -> int:
        try:
            self._execute()
        except SystemExit as request:
            if type(request.__context__) is runpy._Error:  # type: ignore[attr-defined]
                raise ProgramError(str(request.__context__)) from None
            return _status(request)
        except ProgramError:
            raise
        except BaseException as error:
            crash = [error]  # shown outside this block, where it is nobody's `__context__`
        else:
            return 0
        return _show(crash.pop())

    def _execute(self) -> None:
        main = sys.modules["__main__"] = ModuleType("__main__")
        vars(main).update(__builtins__=builtins)
        if sys.version_info < (3, 14):
            main.__annotations__ = {}
        if self.is_module or self.is_archive:
            name = self.target if self.is_module else "__main__"
            runpy._run_module_as_main(name, self.is_module)  # type: ignore[attr-defined]
            return
        path, is_source = self.path, not self.target.endswith(".pyc")
        loader = (SourceFileLoader if is_source else SourcelessFileLoader)("__main__", path)
        try:
            with open(path, "rb") as file:
                source = file.read()
        except OSError as error:
            raise ProgramError(f"{self.target}: {error.strerror}") from None
        vars(main).update(__file__=path, __cached__=None, __loader__=loader)
        code = compile(source, path, "exec", dont_inherit=True) if is_source else None
        exec(code or loader.get_code("__main__") or "", vars(main))


def _unshadow(folder: str) -> None:
    """The program's own `token.py` is to be found, though linpy has imported Python's."""
    for name, module in list(sys.modules.items()):
        spec, package = getattr(module, "__spec__", None), name.partition(".")[0]
        if spec is not None and spec.has_location and package not in ("__main__", "linpy"):
            own = PathFinder.find_spec(package, [folder])
            if own is not None and own.origin and not spec.origin.startswith(folder + os.sep):
                del sys.modules[name]


def _status(request: SystemExit) -> int:
    if request.code is None or isinstance(request.code, int):
        return (request.code or 0) & (0xFF if os.name == "posix" else 0xFFFFFFFF)
    print(request.code, file=sys.stderr)
    return 1


def _show(error: BaseException) -> int:
    """Print an uncaught exception, and return the status that it stands for."""
    _hide_our_frames(error, set())
    try:
        sys.excepthook(type(error), error, error.__traceback__)
    except SystemExit as request:
        return _status(request)
    except BaseException as failure:
        _hide_our_frames(failure, set())
        headings = "Error in sys.excepthook:", "\nOriginal exception was:"
        for heading, each in zip(headings, (failure, error), strict=True):
            print(heading, file=sys.stderr)
            sys.__excepthook__(type(each), each, each.__traceback__)
    return INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1


def _hide_our_frames(error: BaseException | None, seen: set[int]) -> None:
    """Before Python 3.11, a wrapper cannot leave a traceback by itself."""
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        entry, kept = error.__traceback__, list[TracebackType]()
        while entry is not None:
            if entry.tb_frame.f_code.co_filename not in (__file__, UNSEEN):
                kept.append(entry)
            entry = entry.tb_next
        for earlier in reversed(kept):
            earlier.tb_next, entry = entry, earlier
        BaseException.with_traceback(error, entry)
        _hide_our_frames(error.__cause__, seen)
        error = error.__context__
