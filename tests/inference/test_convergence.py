import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from vivax_bayes.inference.convergence import r_hat_and_ess, summarise


@pytest.mark.parametrize(("runs", "length"), [(4, 1000), (2, 61), (3, 9), (2, 4), (1, 200)])
def test_r_hat_and_ess_are_arvizs(runs, length):
    rng = np.random.default_rng(length)
    noise = rng.normal(size=(5, runs, length))
    sticky, swinging = (lfilter([1], [1, -memory], noise) for memory in (0.97, -0.6))
    apart = noise + np.arange(runs)[:, None]
    tied = np.round(2 * noise)
    draws = np.concatenate([noise, sticky, swinging, apart, tied])
    r_hat, ess = r_hat_and_ess(draws)
    np.testing.assert_allclose(ess, [array_stats.ess(each) for each in draws], rtol=1e-9)
    theirs = [array_stats.rhat(each) if runs > 1 else np.nan for each in draws]
    np.testing.assert_allclose(r_hat, theirs, rtol=1e-9)


def test_a_summary_by_hand():
    steps = np.arange(201.0).reshape(1, -1)
    draws = {"a": (("chain", "draw"), steps), "b": (("year", "chain", "draw"), [steps * 0, -steps])}
    table = summarise(xr.Dataset(draws, {"year": [2020, 2021]})).set_index("parameter")
    figures = table[["mean", "lower", "median", "upper"]].T.to_dict("list")
    assert figures == {"a": [100, 5, 100, 195], "b[2020]": [0] * 4, "b[2021]": [-100, -195, -100, -5]}
    assert table["sd"]["a"] == pytest.approx((201 * 202 / 12) ** 0.5)
    assert table["ess"].isna().tolist() == [False, True, False]
