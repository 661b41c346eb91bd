import json

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes._files import shipped
from vivax_bayes.economics.military.accounts import paper
from vivax_bayes.economics.military.posterior import posterior_of_fit
from vivax_bayes.economics.military.strategies import verdict
from vivax_bayes.economics.military.tables import strategy_tables

KEYS = ["strategy", "compliance", "early_diagnosis", "demand"]
SMALL = {"particles": 200, "runs": 2}


def plain_model(folder, more):
    prior = '[priors.outside_infections]\ndistribution = "uniform"\nlower = 1\nupper = 5000'
    (folder / "plain.toml").write_text(f'simulator = "military"\nlikelihood = "poisson"\n{prior}\n{more}')
    return folder / "plain.toml"


@pytest.fixture(scope="module")
def calibrated():
    return vb.strategies(**SMALL)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    path = tmp_path_factory.mktemp("military") / "weeks.csv"
    vb.simulate("military", years="2012-2013", out=path)
    return path


@pytest.fixture(scope="module")
def saved(weeks):
    vb.fit(weeks, model="military", out=weeks.with_suffix(".nc"), **SMALL)
    return weeks.with_suffix(".nc")


def test_the_calibration_meets_the_totals_and_admits_how_little_they_say(calibrated):
    cases = calibrated.cases
    assert cases["observed"].tolist() == [695, 434, 151]
    assert cases["observed"].between(cases["fitted_lower"], cases["fitted_upper"]).all()
    assert calibrated.determined.set_index("quantity").loc["R_0", "spread_left"] > 0.75
    assert "mostly from the prior" in str(calibrated)


def test_the_paper_s_ratios_and_verdicts_stand_beside_ours(calibrated):
    early = calibrated.table.query("strategy == 'u3'")
    assert early["paper_ratio"].round(2).tolist() == [24.10, 13.35, 2.47, 17.55, 9.73, 1.80]
    assert len(calibrated.table) == 2 + 2 + 6 + 12
    theirs = dict(zip(calibrated.verdicts["strategy"], calibrated.verdicts["paper"], strict=True))
    assert theirs == {"u1": "below 1", "u2": "no effect", "u3": "above 1", "u1+u3": "below 1"}


def test_clearing_liver_stages_gives_primaquine_an_effect(calibrated):
    plain, cleared = (
        found.table.query("strategy == 'u2'")["averted"].to_numpy()
        for found in (calibrated, vb.strategies(liver_clearance=0.9, **SMALL))
    )
    assert (cleared > 3 * plain).all()


def test_chances_bands_and_printed_millions_follow_from_the_draws(saved):
    found = vb.strategies(saved, compliance=0.5, early_diagnosis=0.5)
    posterior = posterior_of_fit(saved)
    none = {"u1": 0, "u2": 0, "u3": 0}
    averted = posterior.cases_under(none) - posterior.cases_under(none | {"u3": 0.5})
    row = found.table.query("strategy == 'u3' and demand == 'fevers'").iloc[0]
    ratio = paper()[0].over([2012, 2013], 1).benefit(averted) / row["cost"]
    assert row["probability"] == (ratio > 1).mean() != 0.5
    band = pd.cut(posterior.quantities["R_0"] ** 2, [0, 0.5, 1, 2, np.inf])
    groups = pd.Series(ratio).groupby(band, observed=True)
    bands = found.by_transmission.query("strategy == 'u3' and demand == 'fevers'")
    assert bands["share"].tolist() == pytest.approx((groups.size() / ratio.size).tolist())
    assert bands["ratio"].tolist() == pytest.approx(groups.median().tolist())
    assert (
        strategy_tables(found)["Costs in million KRW, and the ratio"]["cost"][row.name]
        == f"{row['cost'] / 1e6:,.0f}"
    )


def test_order_and_company_change_nothing(saved):
    usual = vb.strategies(saved).table
    other = vb.strategies(saved, compliance=[0.9, 0.7, 0.5], early_diagnosis=[0.7, 0.5]).table
    pd.testing.assert_frame_equal(usual[KEYS].merge(other), usual, check_exact=True)


def test_a_hand_worked_benefit(tmp_path):
    """With no local transmission or discharge, and a season inside May-September, u1 averts its share."""
    fixed = (
        "beta_v = 0\nturnover = 0\np = 1\ntau_s = 2\nrelapse = 0\nrecrudescence = 0\ninitial_infections = 0"
    )
    fixed += "\nu1 = 0\npeak_day = 200\nseason_days = 100\npopulation = 1e12"
    model = plain_model(tmp_path, f"[fixed]\n{fixed}")
    cases = tmp_path / "years.csv"
    cases.write_text("year,cases\n2010,1000\n2011,500\n2012,200\n")
    found = vb.strategies(vb.fit(cases, model=model, method="mle"), compliance=0.6, early_diagnosis=1)
    table = found.table.groupby("strategy").first()
    benefit = 0.6 * (1000 * 1_414_042 + 500 * 1_463_810 + 200 * 1_508_649)
    assert table.loc["u1", ["averted", "benefit"]].tolist() == pytest.approx([1020, benefit], rel=1e-3)
    assert table.loc["u1", "ratio"] == pytest.approx(benefit / 12_840_581_495, rel=1e-3)
    assert table.loc[["u2", "u3"], "averted"].tolist() == pytest.approx([0, 0], abs=1e-4)
    assert table["probability"].isna().all()
    assert set(found.verdicts["ours"]) == {"below 1 at the best fit"}


def test_intervals_hold_the_simulation_s_true_effect(saved):
    def total(**controls):
        return vb.simulate("military", years="2012-2013", period="year", parameters=controls)[
            "expected"
        ].sum()

    table = vb.strategies(saved, compliance=0.7, early_diagnosis=0.7).table.groupby("strategy").first()
    for name, u1, u3 in [("u1", 0.7, 0), ("u3", 0, 0.7), ("u1+u3", 0.7, 0.7)]:
        truth = total(u1=0, u3=0) - total(u1=u1, u3=u3)
        assert table.loc[name, "averted_lower"] < truth < table.loc[name, "averted_upper"]


@pytest.mark.parametrize(
    ("ratios", "words"),
    [
        ([(0.1, 0.2, 0.9)], "below 1"),
        ([(0.1, 0.2, 0.9), (0.1, 0.2, 3)], "probably below 1"),
        ([(0.5, 2, 9)], "probably above 1"),
        ([(1.5, 2, 9)], "above 1"),
        ([(0.1, 0.2, 0.9), (1.5, 2, 9)], "depends on the rates"),
    ],
)
def test_verdicts(ratios, words):
    rows = pd.DataFrame(ratios, columns=["ratio_lower", "ratio", "ratio_upper"]).assign(probability=0.5)
    assert verdict(rows) == words


def test_the_command_prints_tables_and_json(command, saved, tmp_path):
    status, out, _ = command("strategies", saved)
    assert status == 0
    assert all(words in out for words in ("SYNTHETIC", "lacks 2013", "u1 70% + u3 50%, fevers"))
    assert "nan" not in out

    prices = (shipped("data") / "military.toml").read_text().split("\n[published]")[0]
    (tmp_path / "mine.toml").write_text(prices.replace("kit_price = 20_000", "kit_price = 1000"))
    _, out, _ = command(
        "strategies", saved, "--early-diagnosis", 1, "--costs", tmp_path / "mine.toml", "--json"
    )
    result = json.loads(out)
    assert [row["cost"] for row in result["table"] if row["strategy"] == "u3"] == [16.25e6, 30e6, 162e6]
    assert result["synthetic"] is True


def test_a_part_year_is_valued_as_a_whole_one(weeks, tmp_path):
    model = plain_model(tmp_path, "")
    found = vb.strategies(vb.fit(vb.read_cases(weeks).resized(80), model=model, method="mle", runs=1))
    assert np.isnan(found.cases["observed"]).tolist() == [False, True]
    assert found.cases["fitted"][1] == pytest.approx(436, rel=0.3)
    assert "no intervals" in str(found)


def test_a_best_fit_of_the_strategies_in_force_is_refused(weeks, tmp_path):
    model = plain_model(tmp_path, '[priors.u3]\ndistribution = "beta"\nalpha = 5\nbeta = 5')
    with pytest.raises(vb.InputError, match="Fit by smc"):
        vb.strategies(vb.fit(weeks, model=model, method="mle", runs=1))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--compliance", 70], "such as 0.7"),
        (["--early-diagnosis", 0], "above 0"),
        (["--liver-clearance", 2], "out of range"),
        (["fit.nc", "--liver-clearance", 0.9], "fit again"),
        (["--costs", "absent.toml"], "Cannot read absent.toml"),
    ],
)
def test_bad_input_is_refused(command, arguments, words):
    status, out, err = command("strategies", *arguments)
    assert (status, out) == (2, "")
    assert words in err


def test_another_model_s_fit_is_refused(weeks):
    with pytest.raises(vb.InputError, match="--model military"):
        vb.strategies(vb.fit(weeks, model="harmonic", method="mle", runs=1))
