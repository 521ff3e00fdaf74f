import numpy as np
import pytest
from scipy import integrate, stats

from bethesg import Model, cavity
from bethesg.cavity.symmetric import fixed_point

MODELS = [
    Model(),
    Model(4, field=0.3),
    Model(3, "poisson", "gaussian"),
    Model(3.5, "poisson", field=-0.2),
    Model(3, couplings="gaussian", field=0.5),
]
NAMES = ("F", "U", "S", "q", "q_link", "F_variational")


def average(model, function):
    if model.couplings == "pm":
        return function(1.0)
    return integrate.quad(lambda J: function(J) * stats.norm.pdf(J), -10, 10, epsabs=1e-12)[0]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_population_agrees_with_the_grid(model):
    found = cavity.rs(model, T=0.8, method="population", precision=2e-4, budget=0.5, seed=1).iloc[0]

    def deviations(T):
        grid = cavity.rs(model, T=T).iloc[0]
        return [abs(found[n] - grid[n]) / found[f"{n}_err"] for n in (*NAMES, *["magnetisation"] * bool(model.field))]

    # Errors from eight runs have long tails: among these 33 comparisons, 6 is passed once in a hundred times.
    assert max(deviations(0.8)) < 6 < max(deviations(0.82))


@pytest.mark.parametrize("model", [Model(3), Model(), Model(4, "poisson"), Model(3, "poisson", "gaussian")], ids=str)
def test_the_paramagnet_and_its_end(model):
    T = 2.5
    row = cavity.rs(model, T=T).iloc[0]
    expected = -T * np.log(2) - T * model.degree / 2 * average(model, lambda J: np.log(np.cosh(J / T)))
    assert (row.F, row.q) == pytest.approx((expected, 0), abs=1e-7)
    Tc = cavity.tc(model)["Tc"][0]
    assert average(model, lambda J: np.tanh(J / Tc) ** 2) == pytest.approx(1 / model.k, abs=1e-7)
    above, below = cavity.rs(model, T=[1.001 * Tc, 0.999 * Tc]).itertuples()
    assert (above.stable, above.q, below.stable, below.converged) == (True, 0, False, True)
    assert 5e-4 < below.q < 3e-3


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("T", [pytest.param(0.15, marks=pytest.mark.validation), 0.8])
def test_energy_and_magnetisation_are_derivatives_of_the_free_energy(model, T):
    step = 1e-3
    colder, row, hotter = cavity.rs(model, T=[T - step, T, T + step]).itertuples()
    assert pytest.approx(-(hotter.F - colder.F) / (2 * step), abs=5e-6) == row.S
    assert pytest.approx(row.F_variational, abs=1e-10) == row.F
    if model.field:
        low, high = (
            cavity.rs(Model(model.degree, model.graph, model.couplings, model.field + d), T=T).F[0]
            for d in (-step, step)
        )
        assert row.magnetisation == pytest.approx(-(high - low) / (2 * step), abs=5e-6)


@pytest.mark.parametrize("model", [*MODELS, Model(3), Model(20)], ids=str)
@pytest.mark.parametrize("T", [pytest.param(0.1, marks=pytest.mark.validation), 0.8, 1.7])
def test_halving_the_spacing_changes_less_than_1e_7(model, T):
    coarse, fine = (
        fixed_point.solve_on(model, T, nodes) for nodes in (fixed_point.NODES_PER_T, 2 * fixed_point.NODES_PER_T)
    )
    assert coarse.converged
    assert coarse.terms == pytest.approx(fine.terms, abs=1e-7)


def test_a_chain_in_a_field_matches_the_transfer_matrix():
    T, H, length = 0.7, 0.4, 50_000
    generator, vector, log_Z = np.random.default_rng(1), np.ones(2), []
    spins = np.array([1, -1])
    matrices = {J: np.exp((J * np.outer(spins, spins) + H * spins) / T) for J in (1, -1)}
    for J in generator.choice([1, -1], length):
        vector = vector @ matrices[J]
        log_Z.append(np.log(vector.sum()))
        vector /= vector.sum()
    blocks = -T * np.reshape(log_Z, (100, -1)).mean(axis=1)
    assert abs(cavity.rs(Model(2, field=H), T=T).F[0] - blocks.mean()) < 4 * stats.sem(blocks) < 0.02


@pytest.mark.parametrize("T", [2.08, 2.4])
def test_a_population_in_a_weak_field_waits_for_its_slow_relaxation_or_says_so(T):
    model = Model(field=0.001)
    found, exact = cavity.rs(model, T=T, method="population", budget=0.6, seed=1).iloc[0], cavity.rs(model, T=T).q[0]
    assert found.converged == (T == 2.4)
    assert abs(found.q - exact) < 4.5 * found.q_err < exact / 2 if found.converged else "--budget" in found.note


def test_rs_is_unstable_however_little_below_tc():
    Tc = cavity.tc()["Tc"][0]
    assert list(cavity.rs(T=[Tc - 1e-4, Tc + 1e-4])["stable"]) == [False, True]


def test_a_small_population_in_a_strong_field_is_flagged():
    model = Model(3, field=1)
    small = cavity.rs(model, T=0.3, method="population", population=32, budget=0.3, precision=1e-6, seed=1).iloc[0]
    assert abs(small.q - cavity.rs(model, T=0.3).q[0]) > 4 * small.q_err
    assert not small.converged
    assert "--population" in small.note


@pytest.mark.parametrize(("degree", "T"), [(1.2, 0.05), (1.05, 0.08)])
def test_near_percolation_the_grid_finds_the_fixed_point_of_plain_iteration(degree, T):
    model = Model(degree, "poisson")
    equations = fixed_point.Equations(model, T, fixed_point.NODES_PER_T)
    law = equations.propagate(equations.grid.h == equations.grid.h[-1])
    for _ in range(600):
        law = equations.propagate(equations.merge(law / law.sum()))
    q = equations.merge(law) @ np.tanh(equations.grid.h / T) ** 2
    assert cavity.rs(model, T=T)["q"][0] == pytest.approx(q, abs=1e-5)
