from dataclasses import replace

import numpy as np
import pytest

import vivax_bayes as vb

CONTRACT = {
    "dde-poisson",
    "dde-negbin",
    "dde-seasons",
    "renewal",
    "renewal-trend",
    "renewal-changepoint",
    "military",
}


def test_every_built_in_model_simulates_and_gives_a_reason_for_each_prior():
    assert set(vb.list_models()) >= CONTRACT
    for name in vb.list_models():
        assert all(len(prior.reason) > 20 for prior in vb.load_model(name).priors.values()), name
        assert vb.simulate(name, years="2014-2016")["cases"].sum() > 50, name


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[priors.beta_hv]", "[priors.beta_vhh]", ["priors.beta_vhh", "Did you mean 'beta_vh'"]),
        ("tau_s = 14", "taus = 14", ["fixed.taus", "Did you mean 'tau_s'"]),
        ("tau_s = 14", "tau_s = 0", ["fixed.tau_s", "Use 1 to 1000"]),
        ("tau_s = 14", "tau_s = nan", ["fixed.tau_s", "finite"]),
        ("tau_s = 14", "p = 0.5", ["priors.p", "also under [fixed]"]),
        ("tau_s = 14", "tau_s == 14", ["not valid TOML", "line"]),
        ("sigma = 1.5", "sigmas = 1.5", ["priors.background", "Did you mean 'sigma'"]),
        ("sigma = 1.5", "sd = 1.5", ["priors.background", "takes median and sigma"]),
        ("sigma = 1.5", "sigma = -1", ["priors.background", "make it positive"]),
        ("sigma = 1.5", 'sigma = "1.5"', ["priors.background", "without quotes"]),
        ("sigma = 1.5", 'sigma = "background"', ["circle"]),
        ("sigma = 0.7", "sigma = 0.7\nlower = 2", ["priors.beta_hv", "outside 0 to 1"]),
        ('"beta"', '"betta"', ["priors.p", "Did you mean 'beta'"]),
        ('"delay"', '"dellay"', ["simulator", "Did you mean 'delay'"]),
        ("likelihood =", "likelyhood =", ["Did you mean 'likelihood'"]),
        ("[priors.background]", "[priors.nu]", ["priors.nu", "under [fixed]"]),
    ],
)
def test_a_wrong_model_file_names_the_key_and_the_mend(tmp_path, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text(vb.load_model("dde-negbin").text.replace(old, new), "utf-8")
    with pytest.raises(vb.InputError) as error:
        vb.load_model(path)
    assert all(word in str(error.value) for word in ["mine.toml", *words]), error.value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_a_model_file_is_read_as_windows_saves_it(tmp_path, encoding):
    model = vb.load_model("dde-negbin")
    path = tmp_path / "mine.toml"
    path.write_text("# 내 모형\n" + model.text, encoding, newline="\r\n")
    assert (vb.load_model(path).name, vb.load_model(path).priors) == ("mine", model.priors)


def test_a_model_file_pasted_from_a_web_page_is_read(tmp_path):
    model = vb.load_model("dde-negbin")
    path = tmp_path / "mine.toml"
    path.write_text(model.text.replace(" = ", "\N{NO-BREAK SPACE}= "), "utf-8", newline="\r")
    assert vb.load_model(path).text == model.text


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(vb.InputError, match="Did you mean 'dde-seasons'"):
        vb.load_model("dde-season")


def test_one_word_changes_the_likelihood(tmp_path):
    (tmp_path / "mine.toml").write_text(
        vb.load_model("dde-negbin").text.replace('= "negbin"', '= "poisson"'), "utf-8"
    )
    assert vb.load_model(tmp_path / "mine.toml").priors == vb.load_model("dde-poisson").priors


def mutated(model):
    model.fixed["gamma"] = 0.2
    return model


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.fixing({"gamma": 0.2}),
        lambda model: replace(model, fixed=model.fixed | {"gamma": np.float64(0.2)}),
        mutated,
    ],
)
def test_a_fit_keeps_the_model_that_it_was_given(change, example, tmp_path):
    (tmp_path / "edited.toml").write_text(
        vb.load_model("dde-negbin").text.replace("= 0.25", "= 0.2"), "utf-8"
    )
    model = change(vb.load_model("dde-negbin"))
    settings = {"years": 2018, "method": "mle", "runs": 1}
    fit = vb.fit(*example, model=model, out=tmp_path / "fit.nc", **settings)
    model.fixed["gamma"] = fit.model.fixed["gamma"] = 0.5
    right = vb.forecast(vb.fit(*example, model=tmp_path / "edited.toml", **settings)).quantiles
    for kept in (fit, vb.load_fit(tmp_path / "fit.nc")):
        assert kept.model.fixed["gamma"] == 0.2
        assert vb.forecast(kept).quantiles.equals(right)


@pytest.mark.parametrize("name", vb.list_models())
def test_a_changed_model_is_written_out_whole_and_an_unchanged_one_keeps_its_comments(name):
    model = vb.load_model(name)
    assert vb.load_model(model).text == model.text
    changed = vb.load_model(replace(model, description='a "new"\n설명 \\'))
    assert changed.text != model.text
    assert changed.description == 'a "new"\n설명 \\'
    assert (changed.fixed, list(changed.priors.items())) == (model.fixed, list(model.priors.items()))


def test_other_priors_and_another_likelihood_are_kept_and_checked():
    model = vb.load_model("dde-negbin")
    model.priors["p"] = model.priors["p"].model_copy(update={"alpha": 30})
    kept = vb.load_model(replace(model, family=vb.load_model("dde-poisson").family))
    assert (kept.priors["p"].alpha, "dispersion" in kept.priors) == (30, False)
    model.fixed["p"] = 0.5
    with pytest.raises(vb.InputError, match="also under"):
        vb.load_model(model)


def test_fixing_a_pooled_parameter_or_its_parent():
    model = vb.load_model("dde-seasons")
    assert {"multiplier", "multiplier_sd"}.isdisjoint(model.fixing({"multiplier": 1}).priors)
    fixed = model.fixing({"multiplier_sd": 0.1})
    assert (fixed.priors["multiplier"].sigma, fixed.pooling) == (0.1, {})
    with pytest.raises(vb.InputError, match="Did you mean 'gamma'"):
        model.fixing({"gama": 0.2})
