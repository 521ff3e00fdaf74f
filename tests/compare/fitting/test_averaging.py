"""The best estimate against planted series, whose limit is 0."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted_order import ORDER_FAMILIES
from planted_series import FAMILIES, GLASS, HARD_FAMILIES, measured

from bethesg.compare.fitting import expectations
from bethesg.compare.fitting.averaging import Average
from bethesg.compare.fitting.expectations import LEADING_WIDTH, Phase, shapes_for
from bethesg.compare.fitting.limits import POOR_FIT
from bethesg.compare.fitting.power_law import fit_series


def trials(family, count, phase=None):
    """Estimates from 4 to 9 sizes, with the errors of either preset."""
    rng, rows = np.random.default_rng(2), []
    for trial in range(count):
        sizes, preset = 4 + trial % 6, ("quick", "paper")[trial // 6 % 2]
        observable, true_phase, series = measured(
            (FAMILIES | HARD_FAMILIES | ORDER_FAMILIES)[family], preset, sizes, rng
        )
        average = Average(series, shapes_for(observable, phase or true_phase))
        rows.append({"sizes": sizes, "preset": preset} | average.limit() | average.quality())
    table = pd.DataFrame(rows)
    return table.assign(error=np.hypot(table["limit_err"], table["limit_sys"]))


def coverage(table):
    return (table["limit"].abs() < 2 * table["error"]).mean()


def excess(table):
    """The median error over the rms miss."""
    return table["error"].median() / np.sqrt((table["limit"] ** 2).mean())


@pytest.mark.validation
@pytest.mark.parametrize("family", FAMILIES)
def test_errors_cover_the_truth_and_are_not_idle(family):
    table = trials(family, 240)
    assert coverage(table) >= 0.9
    assert excess(table) < 3
    # Four sizes cannot show that a series ends as early as some of these do, so they may be too careful.
    # With forty series of each length, their rms miss has a relative error of 1 / √80.
    assert table.query("sizes > 4").groupby("sizes")[["limit", "error"]].apply(excess).max() < 3 * (1 + 2 / 80**0.5)
    assert (table["p_value"] < POOR_FIT).mean() < (0.15 if "below Tc" in family else 0.03)
    if family in ("one power", "two powers", "three powers"):
        assert table.query("sizes == 8 and preset == 'paper'")["error"].median() < 0.00055


@pytest.mark.validation
@pytest.mark.parametrize("family", [name for name in FAMILIES if "below Tc" not in name])
def test_errors_cover_the_truth_without_the_phase(family):
    # Just below Tc nothing in the data tells of the order that sets in at larger sizes: that takes the model.
    table = trials(family, 120, Phase())
    assert coverage(table) >= 0.9
    assert excess(table) < 3


@pytest.mark.validation
@pytest.mark.parametrize("family", ORDER_FAMILIES)
def test_errors_cover_the_truth_with_a_mean_coupling_and_at_zero(family):
    table = trials(family, 120)
    assert coverage(table) >= 0.9
    assert excess(table) < 3
    assert (table["p_value"] < POOR_FIT).mean() < 0.05


@pytest.mark.parametrize("family", ["unordered samples", "turning"])
def test_a_ferromagnet_needs_its_exponential_terms(family, monkeypatch):
    assert coverage(trials(family, 48)) > 0.85
    monkeypatch.setattr(expectations, "_fading", lambda _, crossover: np.empty((len(crossover), 0)))
    assert coverage(trials(family, 48)) < 0.85


@pytest.mark.validation
def test_slow_powers_that_cancel_are_nearly_covered():
    assert coverage(trials("cancelling R", 240)) > 0.85


@pytest.mark.parametrize("family", ["three powers", "logarithm", "above Tc"])
def test_a_short_calibration(family):
    table = trials(family, 36)
    assert coverage(table) > 0.85
    assert excess(table) < 3


def test_a_series_in_one_over_n_fails_that_calibration_near_tc():
    rng = np.random.default_rng(2)
    fits = pd.DataFrame([fit_series(measured(FAMILIES["above Tc"], "paper", 6, rng)[2], [1, 2]) for _ in range(36)])
    assert coverage(fits.assign(error=fits["limit_err"])) < 0.5


def test_the_statistical_error_is_the_scatter_of_repeated_experiments():
    series = measured(FAMILIES["two powers"], "paper", 8, np.random.default_rng(3), draws=100)[2]
    shapes = shapes_for("U", GLASS)
    again = [Average(replace(series, value=draw, resampled=draw[None]), shapes).limit() for draw in series.resampled]
    assert Average(series, shapes).limit()["limit_err"] == pytest.approx(pd.DataFrame(again)["limit"].std(), rel=0.15)


def test_the_average_is_that_of_gaussian_processes():
    """The same posterior from the covariance of the data, with no singular values."""
    series = measured(FAMILIES["three powers"], "quick", 5, np.random.default_rng(1))[2]
    shapes, ones = shapes_for("U", GLASS), np.ones(5)
    found = []
    for terms, prior in zip(shapes.terms(series.N, 32), shapes.probability, strict=True):
        correction = np.hypot(np.ptp(series.value), series.error.min()) * LEADING_WIDTH / np.ptp(terms[:, 0])
        for width, share in shapes.widths.items():
            inverse = np.linalg.inv(np.diag(series.error**2) + (width * correction) ** 2 * terms @ terms.T)
            variance = 1 / (ones @ inverse @ ones)
            limit = variance * ones @ inverse @ series.value
            chi2 = (series.value - limit) @ inverse @ (series.value - limit)
            found.append((prior * share * np.sqrt(variance * np.linalg.det(inverse) * np.exp(-chi2)), limit, variance))
    weight, limit, variance = np.transpose(found)
    mean = np.average(limit, weights=weight)
    error = np.sqrt(np.average(variance + (limit - mean) ** 2, weights=weight))
    row = Average(series, shapes).limit()
    assert (row["limit"], np.hypot(row["limit_err"], row["limit_sys"])) == pytest.approx((mean, error), rel=1e-4)
