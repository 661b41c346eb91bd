"""Files of studies, and each kind of result's likelihood."""

import re

import numpy as np
import pytest
from scipy import integrate, special, stats

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.inference.fitting import build_problem
from vivax_bayes.specification.studies.file import read_studies
from vivax_bayes.specification.studies.likelihoods import BinomialResult, NormalResult

COUNTED = 'name = "A"\nquantity = "q"\nevents = 3\ntrials = 40\n'
ESTIMATED = 'name = "A"\nquantity = "{}"\nestimate = 0.3\nlower = 0.2\nupper = 0.42\n'


@pytest.fixture
def join(example, tmp_path):
    """``join(text)`` is a problem of the example's 2018-2021, with the study whose keys are in the text."""

    def join(text, model="dde-open"):
        (tmp_path / "mine.toml").write_text(f"[[study]]\n{text}")
        return build_problem(example[0], None, model, "2018-2021", studies=tmp_path / "mine.toml")

    return join


@pytest.mark.parametrize("bias_sd", [0, 0.02, 0.5, 1.5])
@pytest.mark.parametrize(("events", "trials"), [(575, 897), (0, 20), (5, 5), (62, 3881)])
def test_a_biased_count_agrees_with_numerical_integration(events, trials, bias_sd):
    result = BinomialResult(events, trials, bias_sd)
    truth = result.centre + result.sd * np.array([-3, 0.5, 2])
    bias = np.linspace(-9, 9, 4001)[:, None]
    counts = stats.binom(trials, special.expit(truth + bias_sd * bias))

    def averaged(chance):
        return integrate.trapezoid(chance * stats.norm.pdf(bias), bias, axis=0)

    exactly = averaged(counts.pmf(events))
    assert result.log_likelihood(truth) == pytest.approx(np.log(exactly), abs=1e-3)
    tails = [averaged(counts.cdf(events)) - exactly / 2, averaged(counts.sf(events)) + exactly / 2]
    assert result.tails(truth) == pytest.approx(np.array(tails), abs=1e-3)


@pytest.mark.parametrize(("scale", "ends"), [("logit", (0, 1)), ("log", (0, 50)), ("linear", (-9, 9))])
def test_an_estimates_density_is_normalised(scale, ends):
    sd = NormalResult.of(0.3, 0.2, 0.42, scale, 0.1).sd

    def density(estimate):
        result = NormalResult.of(estimate, estimate, estimate, scale, bias_sd=sd)
        return np.exp(result.log_likelihood(np.array([0.2])))[0]

    assert integrate.quad(density, *ends, points=[0.5])[0] == pytest.approx(1)


def test_a_study_of_some_years_measures_their_mean_with_its_bias(join):
    problem = join(ESTIMATED.format("multiplier") + 'years = "2019-2020"\nbias_sd = 0.5')
    sigma = np.hypot(np.log(0.42 / 0.2) / 3.92, 0.5)
    expected = stats.lognorm.logpdf(0.3, sigma, scale=0.5)
    assert problem.log_studies({"multiplier": np.array([[9, 0.4, 0.6, 9]])}) == pytest.approx(
        [expected], 1e-3
    )


@pytest.mark.parametrize("model", ["dde-open", "dde-negbin", "harmonic"])
def test_a_quantity_derived_alone_is_the_one_that_a_fit_stores(example, model):
    problem = build_problem(example[0], None, model, "2018-2021")
    values = problem.space.draw(3, np.random.default_rng(0))
    for name, whole in problem.simulator.derive(values).items():
        elements = np.array([1, 2]) if whole.ndim == 2 else None
        alone = problem.simulator.derive_one(values, name, elements)
        np.testing.assert_array_equal(alone, whole if elements is None else whole[:, 1:3], name)


def test_the_published_studies_can_all_be_used(example, tmp_path):
    text = (ROOT / "data" / "studies.toml").read_text()
    assert [(s.events, s.trials) for s in read_studies(ROOT / "data" / "studies.toml")] == [
        (62, 3881),
        (575, 897),
    ]
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", text))
    problem = build_problem(example[0], None, "dde-open", studies=tmp_path / "all.toml")
    assert [study.quantity for study in problem.studies] == ["q", "p", "tau_s", "tau_l"]


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        (COUNTED.replace("= 3", "= 41"), "dde-open", "41 events are more than 40"),
        (COUNTED.replace("= 3", "= 2.5"), "dde-open", "study 1, at events"),
        (COUNTED.replace("= 3", "= true"), "dde-open", "must be a number"),
        (COUNTED.replace("trials", "trails"), "dde-open", "Did you mean 'trials'"),
        (COUNTED + "estimate = 0.1", "dde-open", "Give either events and trials"),
        (COUNTED + "bias_sd = -1", "dde-open", "at bias_sd"),
        (COUNTED + "bias_sd = 20", "dde-open", "by about 20%, write 0.2"),
        (ESTIMATED.format("change_year"), "renewal-trend", "does not estimate change_year"),
        (COUNTED + "[[study]]\n" + COUNTED, "dde-open", "two studies named 'A'"),
        (COUNTED + "[[studies]]", "dde-open", "begin each study with"),
        (COUNTED + "years = 2019", "dde-open", "one number for all the fitted years"),
        (COUNTED.replace('"q"', '"tau_s"'), "dde-open", "measure a share"),
        (ESTIMATED.format("Reproduction."), "dde-open", "has no quantity 'Reproduction.'"),
        (COUNTED, "dde-negbin", "does not estimate q"),
        (COUNTED, "harmonic", "has no quantity 'q'"),
        (ESTIMATED.format("share_outsid"), "dde-open", "Did you mean 'share_outside'"),
        (ESTIMATED.format("share_outside"), "dde-closed", "always 0 in dde-closed"),
        (ESTIMATED.format("p").replace("0.2", "0.35"), "dde-open", "is not between"),
        (ESTIMATED.format("p").replace("0.2", "0"), "dde-open", "does not fit on the logit"),
        (ESTIMATED.format("p").replace("0.", "1"), "dde-open", "Write 30% as 0.3"),
        (ESTIMATED.format("growth") + 'years = "2017-2019"', "dde-open", "has growth for 2018-2021"),
        (ESTIMATED.format("growth") + 'years = "last"', "dde-open", "not a range of years"),
        (ESTIMATED.format("w"), "renewal", "a value for each month"),
    ],
)
def test_a_bad_study_is_refused_with_its_file_and_the_mend(join, text, model, message):
    with pytest.raises(vb.InputError, match=rf"mine\.toml.*{re.escape(message)}"):
        join(text, model)
