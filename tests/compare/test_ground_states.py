import math

import pytest

from bethesg import Model, mc
from bethesg.compare import compare, fit
from bethesg.errors import InputError


@pytest.fixture(scope="module")
def run():
    return mc.simulate(Model(3), sizes=[16, 24, 32, 48, 64], T=[0, 1.5], samples=1024, seed=1)


def test_the_limit_of_the_lowest_energies_meets_one_step_and_not_the_paramagnet(run):
    table = compare(run, T=0, budget=0.5).table.set_index(["observable", "source"])
    simulated, theory = table.loc["U", "mc"], table.loc["U", "1rsb"]
    assert abs(simulated["value"] - theory["value"]) < 3 * simulated["error"] < abs(simulated["value"] + 1.5)
    assert simulated["value"] == fit(run, T=0, best=True)["limit"][0]
    assert ("mu", "1rsb") in table.index
    assert ("q2_mean", "mc") not in table.index


def test_what_is_not_known_at_zero_is_refused(run):
    with pytest.raises(InputError, match="2RSB is not solved at T=0"):
        compare(run, steps=2)
    with pytest.raises(InputError, match="no column R"):
        fit(run, T=0, observable="R")


def test_the_share_of_cut_edges_is_fitted_like_the_energy_that_it_follows():
    cuts = mc.simulate(Model(3, mean=-1), sizes=[16, 24, 32, 48], T=0, samples=1024, seed=1)
    U, share = fit(cuts, observable=["U", "cut_share"], best=True).itertuples()
    assert share.limit == pytest.approx(1 / 2 - U.limit / 3)
    assert math.hypot(share.limit_err, share.limit_sys) == pytest.approx(math.hypot(U.limit_err, U.limit_sys) / 3)


@pytest.mark.parametrize("mean", [0.99, 1])
def test_a_ferromagnet_without_any_scatter_is_fitted(mean):
    run = mc.simulate(Model(4, mean=mean), sizes=[16, 24, 32, 48], T=[0, 0.3], samples=512, seed=1)
    for row in fit(run, best=True).itertuples():
        assert abs(row.limit + 2 * mean) < 2 * math.hypot(row.limit_err, row.limit_sys) < 0.01
