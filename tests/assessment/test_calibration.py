import pytest

import vivax_bayes as vb
from vivax_bayes.specification.observation import NegativeBinomial

SMALL = {"years": "2014-2016", "replicates": 40, "particles": 200}


def test_ranks_are_uniform():
    tests = vb.calibrate("dde-negbin", **SMALL).tests.set_index("quantity")
    assert tests["passed"].all()
    assert {"beta_product", "p"} <= set(tests.index)


def test_a_wrong_likelihood_is_caught(monkeypatch):
    total = NegativeBinomial.total
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "1")
    monkeypatch.setattr(
        NegativeBinomial, "total", lambda self, y, mean, noise: total(self, y, 2 * mean, noise)
    )
    with pytest.warns(vb.VivaxWarning, match="not calibrated for.*initial_infections"):
        vb.calibrate("dde-negbin", **SMALL | {"replicates": 12})
