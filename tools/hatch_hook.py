"""The step of a wheel's build that adds the compiled kernel, where one can be built."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):  # type: ignore[type-arg]  # its parameters vary by release
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        command = [sys.executable, str(Path(self.root, "tools", "build_kernel.py")), "--optional"]
        output = Path(self.scratch.name, "output")
        if version != "editable":  # which is built in place
            command += ["--work", self.scratch.name, "--output", str(output)]
        subprocess.run(command, check=True)
        if output.exists():
            build_data["force_include"][str(output)] = "linpy/_built"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
