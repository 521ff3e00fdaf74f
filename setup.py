"""Stamp a wheel with its commit. All else about the build is in pyproject.toml."""

import runpy
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class StampedBuild(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            source = runpy.run_path("bethesg/files/commit.py", run_name="commit")
            Path(self.build_lib, source["STAMP"]).write_text(source["commit"](Path.cwd()) or "", encoding="ascii")


setup(cmdclass={"build_py": StampedBuild})
