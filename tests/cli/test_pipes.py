import os
import sys

import pytest

from bethesg import cli


@pytest.mark.skipif(os.name == "nt", reason="a closed pipe raises another error there")
def test_a_reader_that_leaves_early_costs_no_file(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w", encoding="utf-8") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        status = cli.run(["cavity", "tc", "--field", "0,0.5", "--degree", "3", "--figure", str(tmp_path / "line.png")])
    assert status == 0
    assert (tmp_path / "line.png").stat().st_size > 1000
