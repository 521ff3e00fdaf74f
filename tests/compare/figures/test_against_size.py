import numpy as np
import pandas as pd
from drawn import labelled, tidy

from bethesg import fit
from bethesg.compare import figures

N = 32 * 2 ** np.arange(6)
SIZES = pd.DataFrame({"N": N, "U": -1.8 + 1.2 * N**-0.65, "U_err": 1e-4})


def test_the_close_view_shows_the_quoted_limit_and_the_theories_near_it():
    table = tidy(rs={"U": -1.95}, _1rsb={"U": -1.801}, mc={"U": -1.8004})
    main, close, _ = figures.extrapolation(SIZES, fit(SIZES).iloc[0], table).figure.axes
    assert {"RS", "1RSB"} & labelled(main).keys() == {"RS", "1RSB"}
    assert {"RS", "1RSB"} & labelled(close).keys() == {"1RSB"}
    points, limit = (container.lines[0].get_ydata() for container in close.containers)
    assert (list(points), list(limit)) == (SIZES["U"][-3:].tolist(), [-1.8004])
    assert np.ptp(close.get_ylim()) < 0.05
    assert close.get_title() == "$N=256$ to $1024$, and the limit"


def test_the_labels_of_the_size_axis_keep_apart():
    sizes = SIZES.assign(U=-1.8 + 1.2 * N**-0.525)
    figure = figures.extrapolation(sizes, fit(sizes).iloc[0]).figure
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[-1].get_xticklabels()]
    assert np.all(np.diff([box.x0 for box in boxes]) > 1.3 * boxes[1].width)


def test_a_best_estimate_is_drawn_without_a_form():
    best = fit(SIZES, best=True).iloc[0]
    _, close = figures.extrapolation(SIZES, best).figure.axes
    assert list(close.containers[-1].lines[0].get_ydata()) == [best["limit"]]
