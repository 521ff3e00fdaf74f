import shutil
import subprocess

import pytest

from bethesg.files.commit import STAMP, commit


def git(folder, *words):
    command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *words]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout.strip()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_clone_names_its_commit_and_says_if_it_has_changed(tmp_path):
    git(tmp_path, "init")
    assert commit(tmp_path) is None
    (tmp_path / "code.py").write_text("one")
    git(tmp_path, "add", ".")
    git(tmp_path, "commit", "--message", "One")
    git(tmp_path, "tag", "--annotate", "v1", "--message", "A tag is no commit")
    head = git(tmp_path, "rev-parse", "HEAD")
    assert commit(tmp_path) == head
    (tmp_path / "code.py").write_text("other")
    assert commit(tmp_path) == f"{head}-dirty"
    # An installed package does not take the commit of a repository around it.
    (tmp_path / "site-packages").mkdir()
    assert commit(tmp_path / "site-packages") is None


@pytest.mark.parametrize(("stamp", "named"), [("abc", "abc"), ("", None)])
def test_an_installed_wheel_names_its_stamp(tmp_path, stamp, named):
    (tmp_path / STAMP).parent.mkdir(parents=True)
    (tmp_path / STAMP).write_text(stamp)
    assert commit(tmp_path) == named
