import itertools

import numpy as np
import pytest

from bidstock.market.numbering import GroupSize, Numbering


@pytest.mark.parametrize("sizes", [[(4, 3)], [(3, 2), (1, 7), (2, 4), (5, 0), (3, 1)], [(1, 2)]])
def test_cases_are_numbered_in_the_order_of_their_sorted_stocks(sizes):
    by_group = [
        {tuple(sorted(each, reverse=True)) for each in itertools.product(range(stocks), repeat=n)}
        for stocks, n in sizes
        if stocks > 1
    ]
    right = sorted(sum(case, ()) for case in itertools.product(*by_group))
    numbering = Numbering([GroupSize(*size) for size in sizes])
    assert list(map(tuple, numbering.stocks)) == right
    assert numbering.number(numbering.stocks).tolist() == list(range(len(right)))


def test_the_nearest_case_in_a_shorter_numbering():
    longer = Numbering([GroupSize(4, 2), GroupSize(2, 1)])
    shorter = Numbering([GroupSize(2, 2), GroupSize(1, 1)])
    found = shorter.stocks[longer.nearest_in(shorter)]
    assert found.tolist() == np.minimum(longer.stocks[:, :2], 1).tolist()
