import numpy as np
import pandas as pd
from drawn import labelled, tidy

from bethesg.compare import figures

N = 32 * 2 ** np.arange(7)
SIZES = pd.DataFrame({"N": N, "U": -1.8 + 1.2 * N**-0.65, "U_err": 1e-4})


def test_close_theories_are_told_apart_and_a_far_one_is_named():
    values = {"rs": {"U": -1.816}, "_1rsb": {"U": -1.8007}, "_2rsb": {"U": -1.8003}, "mc": {"U": -1.8001}}
    main, close = figures.theories(tidy(**values), SIZES).figure.axes
    assert {"RS", "1RSB", "2RSB"} <= labelled(main).keys()
    assert [bars.lines[0].get_xdata()[0] for bars in close.containers] == [-1.8001, -1.8007, -1.8003]
    assert np.ptp(close.get_xlim()) < 0.002
    assert [text.get_text() for text in close.texts] == ["← −1.8160"]


def test_what_is_not_reliable_is_drawn_open():
    table = tidy(rs={"U": -1.816}, _1rsb={"U": -1.8007}, _2rsb={"U": -1.8003}, mc={"U": -1.8001})
    _, close = figures.theories(table.assign(reliable=table["source"] == "1rsb"), SIZES).figure.axes
    marks = [bars.lines[0] for bars in close.containers]
    assert [mark.get_markerfacecolor() == mark.get_color() for mark in marks] == [False, True, False]
    assert [text.get_text() for text in close.texts] == ["← −1.8160 ?"]


def test_the_band_is_named_in_the_legend():
    curves = pd.DataFrame({"observable": "U", "N": N, "value": SIZES["U"], "error": 1e-3})
    main = figures.theories(tidy(rs={"U": -1.816}, mc={"U": -1.8}), SIZES, curves=curves)
    assert "best estimate" in [text.get_text() for text in main.get_legend().texts]


def test_a_single_observable_leaves_no_half_of_the_figure_empty():
    main, close = figures.theories(tidy(rs={"U": -1.816}, mc={"U": -1.8}), SIZES).figure.axes
    assert close.get_position().height == main.get_position().height


def test_the_nearest_theory_is_in_view_however_far_it_is():
    _, close = figures.theories(tidy(rs={"U": -3.0}, mc={"U": -1.8}), SIZES).figure.axes
    assert close.get_xlim()[0] < -3 < -1.8 < close.get_xlim()[1]


def test_a_size_that_is_not_equilibrated_is_drawn_apart():
    table, sizes = tidy(rs={"U": -1.816}, mc={"U": -1.8}), SIZES.assign(equilibrated=N < 2048)
    for rows, doubtful in ((sizes, [1]), (sizes.assign(U_equilibrated=True), [])):
        bars = figures.theories(table, rows).containers
        assert [len(each.lines[0].get_xdata()) for each in bars if each.get_label() == "not equilibrated"] == doubtful
