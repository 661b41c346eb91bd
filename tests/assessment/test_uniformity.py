import numpy as np
import pytest
from scipy import stats

from vivax_bayes.assessment.uniformity import uniformity_p_value


@pytest.mark.parametrize("n", [1, 2, 3, 11, 140, 574, 2600])
@pytest.mark.parametrize("power", [1, 1.1, 1.3, 2])
def test_the_p_value_is_scipys(n, power):
    for sample in np.random.default_rng(n).random((5, n)) ** power:
        assert uniformity_p_value(sample) == pytest.approx(stats.kstest(sample, "uniform").pvalue, rel=1e-3)


def test_a_failed_solve_gives_no_p_value():
    assert np.isnan(uniformity_p_value(np.array([0.2, np.nan])))
