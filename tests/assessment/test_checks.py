import warnings
from dataclasses import replace

import numpy as np
import pytest

import vivax_bayes as vb


def test_the_model_that_made_the_counts_passes(fitted, example):
    with warnings.catch_warnings():
        warnings.simplefilter("error", vb.VivaxWarning)
        found = vb.check(fitted("dde-seasons"))
    assert found.passed
    assert 0.88 < found.coverage < 0.99
    assert found.seasons.query("quantity == 'total'")["observed"].tolist() == [
        example[0].select(year).counts.sum() for year in range(2018, 2022)
    ]


def test_a_wrong_model_fails_in_plain_words(example):
    parameters = {
        "multiplier": [1.8, 0.4, 1.8, 0.4, 1.2],
        "dispersion": 3,
        "initial_infections": 2000,
        "background": 0.2,
    }
    table = vb.simulate(years="2014-2018", parameters=parameters)[["date", "cases"]]
    fit = vb.fit(table, model="dde-poisson", particles=300, runs=2)
    with pytest.warns(vb.VivaxWarning, match="surer than it should be"):
        tests = vb.check(fit).tests.set_index("check")
    assert not tests["passed"][["coverage", "pit", "autocorrelation", "total", "peak_height"]].any()


def test_missing_weeks_have_bands_but_no_score(example):
    counts = example[0].counts.copy()
    counts[20:23] = np.nan
    fit = vb.fit(
        replace(example[0], counts=counts), model="dde-negbin", years="2018-2019", particles=200, runs=2
    )
    bands = vb.check(fit).bands
    assert bands["pit"].isna().sum() == 3
    assert (bands["upper"][20:23] > 0).all()
