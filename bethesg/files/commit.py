"""The commit that this code comes from. ``setup.py`` runs this file too, so it imports nothing of the package."""

import subprocess
from contextlib import suppress
from pathlib import Path

_ROOT = Path(__file__).parents[2]
STAMP = Path("bethesg", "files", "commit.txt")
"""Where a wheel or a source archive keeps it."""


def commit(root: Path = _ROOT) -> str | None:
    """That of the package under ``root``, if it is known. It ends in ``-dirty`` if tracked files had changed."""
    with suppress(OSError, subprocess.SubprocessError):
        if not (root / ".git").exists():
            return (root / STAMP).read_text(encoding="ascii") or None
        describe = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(describe, cwd=root, capture_output=True, check=True, text=True).stdout.strip()
    return None
