import math

import pytest
from unrendered import without_rendering

from bethesg import Model, cavity, fit, mc
from bethesg.compare import compare
from bethesg.compare.fitting.expectations import phase_of
from bethesg.compare.presenting.side_by_side import deviation


@pytest.mark.parametrize(
    ("model", "T", "name", "near_order"),
    [
        (Model(4, mean=0.9), 2.7, "paramagnet", True),
        (Model(4, mean=0.9), 2.4, "ferromagnet", True),
        (Model(4, mean=0.66), 0.4, "mixed", False),
        (Model(4, mean=0.2), 1.4, "glass", False),
        (Model(4, mean=-1), 1.4, "glass", False),
        (Model(4, field=0.1, mean=0.9), 1.0, "paramagnet", False),
        (Model(3, field=0.3), 0, "glass", False),
        (Model(4, couplings="gaussian", mean=1.5), 0, "ferromagnet", False),
    ],
)
def test_the_phase_knows_of_ferromagnetic_order(model, T, name, near_order):
    phase = phase_of(model, T)
    assert (phase.name, phase.near_order) == (name, near_order)


def test_sizes_that_hide_a_limit_are_named():
    weak, critical = phase_of(Model(4, field=0.001, mean=0.9), 1.5), phase_of(Model(4, mean=0.9), 2.4)
    assert "N=15000" in weak.hides_limit("U", 1000)
    assert not weak.hides_limit("U", 20_000)
    assert "critical" in critical.hides_limit("R", 500)
    assert not critical.hides_limit("R", 100_000)


def test_a_ferromagnet_meets_rs_and_its_binder_ratios_cross_where_it_orders(command, monkeypatch):
    without_rendering(monkeypatch)
    model, T = Model(4, mean=0.9), 1.6
    assert command(f"mc --degree 4 --mean 0.9 --sizes 32,64,128,256 -T {T},3.2 --seed 1 --out run")[0] == 0
    comparison = compare("run")
    rows = comparison.table.set_index(["T", "observable", "source"])
    for t in (T, 3.2):
        for name in ("U", "q2_mean", "q_link", "m_abs"):
            assert abs(deviation(rows.loc[t, name, "mc"], rows.loc[t, name, "rs"])) < 3, (t, name)
    m = rows.loc[T, "m_abs", "mc"]
    assert abs(m.value - cavity.rs(Model(4, mean=0.85), T=T)["magnetisation"][0]) > 3 * m.error
    assert "--mean 0.9" in comparison.command

    last, ordering = comparison.crossings.iloc[-1], 1 / math.atanh(1 / 2.7)
    assert (last.ratio, last.Tc) == ("m_binder", pytest.approx(ordering))
    assert last.T_cross == pytest.approx(ordering, rel=0.05)

    status, table, _ = command(f"fit run/summary.csv --best --observable m_abs,m_binder --degree 4 --mean 0.9 -T {T}")
    assert (status, table.count("ferromagnet")) == (0, 2)
    binder = fit(mc.load("run"), observable="m_binder", T=T, best=True, model=model).iloc[0]
    assert abs(binder.limit - 1) < 3 * math.hypot(binder.limit_err, binder.limit_sys) < 0.05
    assert command("fit run --degree 4 --mean 0")[0] == 2
