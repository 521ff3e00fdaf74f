import math

import pytest
from drawn import table

from bethesg.compare.presenting.verdicts import answer, undecided, verdicts

RS = [("U", "rs", -1.0, 0.0), ("F", "rs", -2.0, 0.0), ("S", "rs", 9.0, 0.0), ("R", "rs", 0.0, 0.0)]


@pytest.mark.parametrize(
    ("value", "verdict"),
    [(-0.01, "+0.0σ agrees"), (1.9, "+1.9σ agrees"), (-2.5, "-2.5σ in tension"), (3.1, "+3.1σ disagrees")],
)
def test_the_words_of_a_verdict(value, verdict):
    assert verdicts(table(("U", "rs", 0.0, 0.6), ("U", "mc", value, 0.8)))["against RS"][0] == verdict


@pytest.mark.parametrize(
    ("F", "sentence"),
    [
        ((-2.05, 0.1), "The simulation agrees with RS: the widest gap is 1.0σ, in U."),
        ((-2.25, 0.1), "The simulation is in tension with RS: the widest gap is 2.5σ, in F."),
        ((-1.6, 0.1), "The simulation disagrees with RS: the widest gap is 4.0σ, in F."),
        ((-2.0, 0.1, "doubt"), "The simulation agrees with RS (?): the widest gap is 1.0σ, in U."),
        ((-9.0, math.nan), "The simulation agrees with RS: the widest gap is 1.0σ, in U; there is no verdict on F."),
    ],
)
def test_the_answer_follows_the_widest_gap(F, sentence):
    assert answer(table(*RS, ("U", "mc", -1.1, 0.1), ("F", "mc", *F))) == (sentence,)


def test_the_answer_does_not_agree_where_an_observable_outside_the_small_table_disagrees():
    rows = table(*RS, ("U", "mc", -1.1, 0.1), ("S", "mc", 9.34, 0.1), ("omega", "mc", 0.6, 0.1))
    assert answer(rows) == ("The simulation disagrees with RS: the widest gap is 3.4σ, in S.",)


def test_limits_without_errors_give_no_answer():
    assert "no verdict on RS" in answer(table(*RS, ("U", "mc", -1.0, math.nan)))[0]


@pytest.mark.parametrize(
    ("simulated", "apart"),
    [
        ((0.1, 2.0), False),
        ((0.5, 0.25), False),
        ((1.0, 0.4), False),
        ((1.0, 0.3), True),
        ((-0.1, 0.01), True),
        ((9.0, 2.0), False),
        ((1.0, 0.01, "doubt"), False),
        ((1.0, math.nan), False),
    ],
    ids=str,
)
def test_a_limit_tells_two_theories_apart_if_it_excludes_one_and_resolves_their_gap(simulated, apart):
    rows = table(("U", "rs", 0.0, 0.0), ("U", "1rsb", 1.0, 0.0), ("U", "mc", *simulated))
    assert answer(rows)[-1].startswith("The run cannot tell RS and 1RSB apart") != apart
    assert verdicts(rows)["cannot tell"][0] == ("" if apart else "RS from 1RSB")


def test_one_observable_is_enough_to_tell_two_theories_apart():
    U = [("U", "rs", 0.0, 0.0), ("U", "1rsb", 1.0, 0.0), ("U", "2rsb", 1.5, 0.0), ("U", "mc", 1.0, 1.0)]
    S = [("S", "rs", 0.0, 0.0), ("S", "1rsb", 10.0, 0.0), ("S", "2rsb", 11.0, 0.6), ("S", "mc", 10.0, 0.8)]
    assert undecided(table(*U, *S)) == ("The run cannot tell 1RSB and 2RSB apart: they differ by at most 1.0σ, in S.",)
    assert verdicts(table(*U, *S))["cannot tell"].tolist() == ["RS from 1RSB, 1RSB from 2RSB", "1RSB from 2RSB"]


def test_theories_that_coincide_leave_nothing_to_tell_apart():
    rows = table(("U", "rs", -1.0, 0.0), ("U", "1rsb", -1.0, 0.0), ("U", "mc", -1.0, 0.1))
    assert not undecided(rows)
    assert "cannot tell" not in verdicts(rows)
