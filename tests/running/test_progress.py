import pytest

from bethesg.compiled import activity
from bethesg.compiled.jit import kernel
from bethesg.running.progress import COMPILING, bars


@pytest.mark.parametrize("shown", [True, False])
def test_a_log_is_told_once_that_kernels_compile(capsys, monkeypatch, tmp_path, shown):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    increment = kernel(lambda x: x + 1)
    with bars(shown):
        assert increment(1) + increment(1.5) == 4.5
    assert capsys.readouterr().err.count(COMPILING) == shown
    assert not activity.watchers


def test_a_terminal_shows_it_only_meanwhile(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    with bars(True) as display:
        with activity.compiling():
            assert COMPILING in list(display.get_renderables())
        assert COMPILING not in list(display.get_renderables())


@pytest.mark.parametrize("stay", [True, False])
@pytest.mark.parametrize("terminal", [True, False])
def test_bars_that_do_not_stay_leave_no_line(capsys, monkeypatch, stay, terminal):
    if terminal:
        monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with bars(True, stay) as display:
        display.add_task("solving", total=1)
    said, wipe = capsys.readouterr().err, "\x1b[1A\x1b[2K"
    assert ("solving" in said) == (stay or terminal)
    assert said.endswith(wipe) == (terminal and not stay)
    assert bool(said) == (stay or terminal)
