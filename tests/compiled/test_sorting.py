import numpy as np
import pytest

from bethesg.compiled.sorting import argsort


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 100, 384, 385])
def test_the_order_is_a_permutation_that_sorts(count):
    rng = np.random.default_rng(count)
    for values in (rng.normal(size=count), rng.choice([-np.inf, -1.0, 0.0, 2.0, np.inf], count)):
        order = argsort(values)
        assert sorted(order) == list(range(count))
        assert (values[order] == np.sort(values)).all()


def test_what_is_not_a_number_keeps_a_place():
    assert sorted(argsort(np.array([2.0, np.nan, 1.0, np.nan, 2.0]))) == list(range(5))
