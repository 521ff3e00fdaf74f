"""Stamp a wheel and a source archive with their commit. All else about the build is in pyproject.toml."""

import runpy
import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist


def stamp(folder: str) -> None:
    source = runpy.run_path("bethesg/files/commit.py", run_name="commit")
    path, commit = Path(folder, source["STAMP"]), source["commit"](Path.cwd())
    # It may be a hard link to the source's own.
    path.unlink(missing_ok=True)
    path.write_text(commit or "", encoding="ascii")


class StampedBuild(build_py):
    def run(self) -> None:
        if self.editable_mode:
            return super().run()
        # An earlier build may have left files of another commit.
        shutil.rmtree(Path(self.build_lib, "bethesg"), ignore_errors=True)
        super().run()
        return stamp(self.build_lib)


class StampedSource(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        stamp(base_dir)


setup(cmdclass={"build_py": StampedBuild, "sdist": StampedSource})
