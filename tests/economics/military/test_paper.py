import re

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes._files import shipped
from vivax_bayes.economics.military.accounts import Strategy, load_accounts, paper
from vivax_bayes.economics.military.paper import military_rows


def test_costs_equal_table_4():
    accounts, _ = paper()
    half = Strategy(strategy="u3", early_diagnosis=0.5)
    both = Strategy(strategy="u1+u3", early_diagnosis=0.7)
    assert round(accounts.cost(Strategy(strategy="u1", compliance=0.5))) == 12_840_581_495
    assert [accounts.cost(half, demand) for demand in accounts.kits] == [249_410_000, 450e6, 2430e6]
    assert round(accounts.cost(both, "fevers")) == 16_242_581_495


def test_each_year_s_cost_of_primaquine_is_table_3_s():
    yearly = [paper()[0].over([year], 1).cost(Strategy(strategy="u2")) for year in (2010, 2011, 2012)]
    assert [cost // 1e6 for cost in yearly] == [1999, 1875, 1339]


def test_benefits_from_table_1_are_within_three_in_a_thousand_of_table_4():
    computed = [row["computed"] for row in military_rows() if "benefit of u1+u3" in row["quantity"]]
    assert computed == pytest.approx([6_859_450_845, 6_939_531_298, 7_197_118_469, 7_266_990_817], rel=0.003)


def test_what_cannot_be_reproduced_says_why():
    missing = [row for row in military_rows() if row["computed"] is None]
    assert missing
    assert all("no fitted rates" in row["note"] for row in missing)


def test_an_unlisted_year_borrows_the_nearest_prices():
    later = paper()[0].over([2012, 2020], 1000)
    assert later.cost(Strategy(strategy="u2")) == pytest.approx((214_623 + 1000) * (5292 + 0.05 * 19_007))
    assert later.benefit(np.array([[0, 2], [0, -1]])) == 2 * 1_508_649 - 1_534_780


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[15_000, 15_000, 15_000]", "[15_000]", "kits.expanded has 1 values"),
        ("[2010, 2011, 2012]", "[2010, 2010, 2012]", "a year twice"),
        ("kit_price = 20_000", "kit_price = 0", "at kit_price"),
        ("visit_fee =", "visit_fees =", "Did you mean 'visit_fee'"),
    ],
)
def test_a_faulty_cost_table_is_refused(tmp_path, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text((shipped("data") / "military.toml").read_text().replace(old, new))
    with pytest.raises(vb.InputError, match=f"mine.toml.*{re.escape(words)}"):
        load_accounts(path)
