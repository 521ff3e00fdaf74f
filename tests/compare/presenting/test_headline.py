import math

import pandas as pd
import pytest

from bethesg.compare.presenting.headline import answer, small_table
from bethesg.compare.presenting.side_by_side import COLUMNS
from bethesg.estimates import for_reading


def table(*rows):
    return pd.DataFrame([(*row[:4], 1.0, row[3], 0.0, len(row) == 4) for row in rows], columns=COLUMNS)


RS = [("U", "rs", -1.0, 0.0), ("F", "rs", -2.0, 0.0), ("S", "rs", 9.0, 0.0), ("R", "rs", 0.0, 0.0)]


def test_the_small_table_has_the_leading_observables_that_were_simulated():
    rows = [*RS, ("R", "mc", 0.05, 0.01), ("S", "mc", 0.1, 0.1), ("U", "mc", -1.1, 0.02, "doubt")]
    cells = small_table(table(*rows, ("U", "paper_mc", -1.2, 0.1)))
    assert list(cells.columns) == ["", "U", "R"]
    assert cells.to_numpy().tolist() == [
        ["RS", "-1", "0"],
        ["simulation, N → ∞", "-1.10(2) ?", "0.05(1)"],
        ["paper: simulation", "-1.2(1)", ""],
    ]


@pytest.mark.parametrize(
    ("F", "sentence"),
    [
        ((-2.05, 0.1), "The simulation agrees with RS: the widest gap is 1.0σ, in U."),
        ((-2.25, 0.1), "The simulation is in tension with RS: the widest gap is 2.5σ, in F."),
        ((-1.6, 0.1), "The simulation disagrees with RS: the widest gap is 4.0σ, in F."),
        ((-2.0, 0.1, "doubt"), "The simulation agrees with RS ?: the widest gap is 1.0σ, in U."),
        ((-9.0, math.nan), "The simulation agrees with RS: the widest gap is 1.0σ, in U; there is no verdict on F."),
    ],
)
def test_the_answer_follows_the_widest_gap(F, sentence):
    assert answer(table(*RS, ("U", "mc", -1.1, 0.1), ("F", "mc", *F))) == (sentence,)


def test_the_answer_does_not_agree_where_an_observable_outside_the_small_table_disagrees():
    rows = table(*RS, ("U", "mc", -1.1, 0.1), ("S", "mc", 9.34, 0.1), ("omega", "mc", 0.6, 0.1))
    assert "S" not in small_table(rows)
    assert answer(rows) == ("The simulation disagrees with RS: the widest gap is 3.4σ, in S.",)


def test_limits_without_errors_give_no_answer():
    assert "no verdict on RS" in answer(table(*RS, ("U", "mc", -1.0, math.nan)))[0]


def test_statistics_of_a_fit_have_the_digits_that_matter():
    cells = for_reading(pd.DataFrame({"chi2": [1.4321, 195.2, 3], "p_value": [0.90321, 3e-42, 0.00234]}))
    assert cells.to_dict("list") == {"chi2": ["1.4", "195", "3.0"], "p_value": ["0.90", "<0.0001", "0.002"]}
