from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mlxtend.frequent_patterns import apriori, association_rules

from slotbench import Associations, InputError, Orders

baskets = st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=6), min_size=1, max_size=20)


def test_rules_equal_apriori():
    held = np.random.default_rng(0).random((300, 12)) < np.linspace(0.1, 0.8, 12)
    held = held[held.any(axis=1)]
    mined = Associations(Orders.from_lines(*held.nonzero(), n_skus=12))
    theirs = association_rules(
        apriori(pd.DataFrame(held), 0.11, max_len=2), len(held), min_threshold=0.55
    )
    ours = mined.rules(0.11, 0.55)
    assert ours.nnz == len(theirs) > 20
    for rule in theirs.itertuples():
        pair = *rule.antecedents, *rule.consequents
        found = mined.support[pair], ours[pair], mined.lift[pair]
        assert found == pytest.approx((rule.support, rule.confidence, rule.lift))


@pytest.mark.parametrize(
    ("antecedents", "consequents", "both", "expected"),
    [  # frequencies from Table 17 of Li (2017), measures from Tables 12 and 13
        (10, 24, 10, (0.2564, 1.0, 1.625)),
        (17, 24, 14, (0.3590, 0.8235, 1.3382)),
        (10, 17, 9, (0.2308, 0.9, 2.0647)),
        (8, 13, 8, (0.2051, 1.0, 3.0)),
        (15, 16, 13, (0.3333, 0.8667, 2.1125)),
    ],
)
def test_measures_equal_the_tables_of_li(antecedents, consequents, both, expected):
    orders = [[0, 1]] * both + [[0]] * (antecedents - both) + [[1]] * (consequents - both)
    mined = Associations(Orders.from_baskets(orders + [[2]] * (39 - len(orders)), n_skus=3))
    found = mined.support[0, 1], mined.rules(0.2, 0.8)[0, 1], mined.lift[0, 1]
    assert found == pytest.approx(expected, abs=5e-5)


@given(baskets)
def test_weighted_counts_are_signed_by_exact_lift(orders):
    signed = Associations(Orders.from_baskets(orders, n_skus=6)).weighted_count.toarray()
    for a, b in np.ndindex(6, 6):
        both = sum(a in order and b in order for order in orders) * (a != b)
        apart = sum(a in order for order in orders) * sum(b in order for order in orders)
        lift = Fraction(both * len(orders), apart or 1)
        assert signed[a, b] == both * ((lift > 1) - (lift < 1))


def test_fifty_thousand_skus_stay_sparse():
    orders = Orders.from_baskets([[sku, sku + 1] for sku in range(0, 50_000, 2)], n_skus=50_000)
    assert Associations(orders).weighted_count.nnz == 50_000


def test_too_many_pairs_are_refused_before_mining():
    with pytest.raises(InputError, match="SKU pairs is beyond the limit"):
        Associations(Orders.from_baskets([range(30_000)], n_skus=30_000))


@given(baskets)
def test_orders_add_up_repeats_and_slice_like_a_list(listed):
    orders = Orders.from_baskets(listed, n_skus=6)
    assert [skus.tolist() for skus in orders[::-2]] == [sorted(set(b)) for b in listed[::-2]]
    assert orders.units.tolist() == [sum(b.count(sku) for b in listed) for sku in range(6)]
