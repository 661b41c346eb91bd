import re
from collections import Counter
from string import Formatter

import numpy as np
import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.assessment.comparison import FLAGS
from vivax_bayes.economics.elimination.chances import UNCHANGED
from vivax_bayes.economics.sensitivity.ranges import FACTORS
from vivax_bayes.economics.settings import read_plan
from vivax_bayes.reporting.language import (
    Words,
    format_chance,
    format_estimate,
    load_catalogue,
    read_word_file,
)
from vivax_bayes.surveillance.notes import KINDS


def test_no_word_file_overrides_an_entry_of_another():
    files = (ROOT / "vivax_bayes" / "reporting" / "words").glob("*.toml")
    keys = Counter(key for path in files for key in read_word_file(path))
    assert [key for key, count in keys.items() if count > 1] == []


def test_both_languages_state_the_same_facts():
    for key, pair in load_catalogue().items():
        english, korean = ({name for _, name, _, _ in Formatter().parse(text) if name} for text in pair)
        assert english == korean, key
        assert not re.search("[가-힣]", pair[0]), key


@pytest.mark.parametrize(("table", "names"), [("note", KINDS), ("flag", FLAGS), ("factor", FACTORS)])
def test_what_other_packages_name_has_words(table, names):
    assert {f"{table}.{name}" for name in names} <= load_catalogue().keys()


def test_the_default_models_parameters_and_the_shipped_scenarios_have_korean():
    model = vb.load_model("dde-open")
    texts = [text for name, x in model.priors.items() for text in (x.reason, model.parameters[name].meaning)]
    texts += [UNCHANGED, *read_plan(None, "elimination").scenarios]
    assert [text for text in texts if Words("ko").translate(text) == text] == []


def test_built_in_models_are_described_in_korean_and_a_users_in_their_own_words():
    for description in vb.list_models().values():
        assert re.search("[가-힣]", Words("ko").translate(description)), description
    assert Words("ko").translate("My own {model}") == "My own {model}"


@pytest.mark.parametrize(
    ("value", "text"),
    [(17082, "17,100"), (-0.0037591, "−0.00376"), (1.649, "1.65"), (99.96, "100"), (0, "0"), (np.nan, "–")],
)
def test_estimates_have_three_figures(value, text):
    assert format_estimate(value) == text


def test_a_chance_is_never_certain():
    assert [format_chance(x) for x in (0, 0.004, 0.42, 0.996, 1)] == [
        "<0.1%",
        "0.4%",
        "42%",
        "99.6%",
        ">99.9%",
    ]


def test_numbers_and_dates_follow_the_language():
    english = Words("en")
    korean = Words("ko")
    assert [english.count(n, "case") for n in (1, 1200)] == ["1 case", "1,200 cases"]
    assert (english.compact(2e5), korean.compact(2e5)) == ("200k", "20만")
    assert (english.day("2018-07-04"), korean.day("2018-07-04")) == ("4 July 2018", "2018년 7월 4일")
    assert [english.money(x, "USD") for x in (600_766, 1_936_213)] == ["600,000 USD", "1.9 million USD"]
    assert korean.money(1_936_213, "USD") == "190만 USD"
    with pytest.raises(vb.InputError, match="'fr' is not a language"):
        Words("fr")
