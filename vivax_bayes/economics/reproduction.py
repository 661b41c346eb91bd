"""Recomputing the figures of the three papers that this package follows, beside the published ones."""

import itertools
from dataclasses import replace
from typing import Any, SupportsFloat

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from vivax_bayes.economics.accounts import Accounts, Terms
from vivax_bayes.economics.military.paper import military_rows
from vivax_bayes.economics.sensitivity.analysis import PAPER_SHARE
from vivax_bayes.economics.settings import Scenario, load_costs
from vivax_bayes.inference.samplers import optimise
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.simulation import simulate
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.model import load_model
from vivax_bayes.specification.observation import FAMILIES
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.delay import Delay
from vivax_bayes.transmission.simulator import Change, Timeline

Row = tuple[str, float, SupportsFloat | None, str]  # quantity, published, computed and note
COLUMNS = ["quantity", "published", "computed", "source", "note"]

# Kim et al. 2021, Table S3: each year's discounted medical costs at HIRA's prices, 2019-2028.
_S3_MICROSCOPY = (107_435, 105_920, 102_495, 100_026, 97_384, 94_428, 91_209, 87_660, 83_871, 79_893)
_S3_RDT = (101_751, 83_541, 66_007, 52_546, 41_745, 32_948, 25_865, 20_222, 15_750, 12_227)
# Endo & Nishiura 2015, Table 1: parameters, negative log-likelihood and AIC.
_AIC = {"without a change": (8, 2692.53, 5401.06), "with a change in 1998": (9, 2642.64, 5303.28)}


def reproduce() -> pd.DataFrame:
    """Recompute the figures of Kim et al. 2021, Endo & Nishiura 2015 and Kim et al. 2018.

    Returns
    -------
    pandas.DataFrame
        Columns ``quantity``, ``published``, ``computed``, ``source`` and ``note``. Where a figure cannot be
        reproduced, ``computed`` is NaN and the note says why.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> figures = vb.reproduce().set_index("quantity")
    >>> round(float(figures.loc["IBCR at 10 years (Table S3 cases)", "computed"]), 2)
    2.49
    """
    papers = {
        "Kim et al. 2021": _rows_from_published_parameters() + _rows_from_table_s3(),
        "Endo & Nishiura 2015": _renewal_rows(),
    }
    rows = [
        dict(zip(COLUMNS, (quantity, published, computed, source, note), strict=True))
        for source, paper_rows in papers.items()
        for quantity, published, computed, note in paper_rows
    ]
    return pd.DataFrame(rows + military_rows(), columns=COLUMNS).astype(
        {"published": float, "computed": float}
    )


def _rows_from_published_parameters() -> list[Row]:
    """Recompute the headline results of Kim et al. 2021 by solving its model at its parameters.

    Returns
    -------
    list
        Rows of (quantity, published, computed, note) for the cases averted and the benefit:cost ratio: first
        at the published parameters, and then with transmission rescaled to keep cases steady.
    """
    model = Delay(Timeline(Periods.of_years(2019, 2028, "year"), np.empty(0)), {"run_in_years": 12})

    def accounts(scale: float) -> Accounts:
        """Return the paper's accounts of rapid tests for 2019-2028, with `beta_hv` multiplied by `scale`."""
        values = {"beta_hv": np.array([scale * model.fixed["beta_hv"]]), "initial_infections": np.ones(1)}
        without_tests = model.expected(values)
        with_tests = model.expected(values, Change(days_saved=Scenario().days_saved))
        return Accounts(without_tests, with_tests, Terms.from_costs(load_costs("nhiih")))

    def growth(scale: float) -> float:
        """Return the factor by which cases grow each year without tests, with `beta_hv` times `scale`."""
        cases = accounts(scale).cases_microscopy[0]
        return float((cases[8] / cases[0]) ** (1 / 8))

    scale = brentq(lambda scale: growth(scale) - 1, 0.8, 1.2)
    growing = f"Default climate, 12 years' run-in; cases grow {growth(1) - 1:.1%} a year."
    steady = f"The paper holds cases steady; beta_hv × {scale:.4f} does that."
    variants = [("published parameters", 1, growing), ("rescaled to steady", scale, steady)]
    rows: list[Row] = []
    for variant, factor, note in variants:
        result = accounts(factor)
        rows += [
            (f"cases averted in 10 years, % ({variant})", 55.3, result.averted_percent[0, -1], note),
            (f"IBCR at 10 years ({variant})", 2.5, result.ibcr[0, -1], note),
            (f"cases averted in year 10, % ({variant})", 84.9, _last_year_percent(result), note),
        ]
    return rows


def _rows_from_table_s3() -> list[Row]:
    """Recompute the economic results of Kim et al. 2021 from the yearly cases that its Table S3 implies.

    Returns
    -------
    list
        Rows of (quantity, published, computed, note). The computed value is None for the figures that cannot
        be reproduced.
    """
    hira = Terms.from_costs(load_costs("hira"))
    undiscounted = (1 + hira.discount_rate) ** np.arange(10)[None]
    cases = (
        np.array(_S3_MICROSCOPY) * undiscounted / (hira.treatment + hira.microscopy),
        np.array(_S3_RDT) * undiscounted / hira.cost_per_patient_rdt,
    )
    nhiih = Accounts(*cases, Terms.from_costs(load_costs("nhiih")))
    peak_cost_year = nhiih.incremental_cost.argmax() + 1
    first_beneficial_year = (Accounts(*cases, hira).ibcr > 1).argmax() + 1
    saved = nhiih.medical_cost_microscopy - nhiih.medical_cost_scenario
    table_note = "The cases are Table S3's costs over the cost per patient, undiscounted."
    decimals_note = (
        "The paper prints one decimal: 2.5, 10.6 and 39.7. The second decimal follows from its Table S3."
    )
    shortfall_note = "Table S3 implies slightly fewer cases than the main text; the paper does not say why."
    return [
        ("IBCR at 10 years (Table S3 cases)", 2.49, nhiih.ibcr[0, -1], decimals_note),
        ("break-even benefit, USD (Table S3 cases)", 10.60, nhiih.break_even_benefit[0, -1], decimals_note),
        ("break-even RDT price, USD (Table S3 cases)", 39.69, nhiih.break_even_rdt[0, -1], decimals_note),
        ("year of peak incremental cost (Table S3 cases)", 6, peak_cost_year, table_note),
        ("first beneficial year at HIRA costs (Table S3 cases)", 9, first_beneficial_year, table_note),
        ("cases averted in 10 years (Table S3 cases)", 1025, nhiih.averted[0, -1], shortfall_note),
        ("medical costs saved, USD (Table S3 cases)", 696_214, saved[0, -1], shortfall_note),
        (
            "beneficial joint draws, %",
            100 * PAPER_SHARE,
            None,
            "The paper's text lacks its ranges and two of its eight parameters. `sensitivity` uses ours.",
        ),
        (
            "least-squares estimate of p",
            0.4295,
            None,
            "The paper's counts and starting state are not published with it. Fit dde-poisson to your own "
            "with --method least-squares.",
        ),
    ]


def _last_year_percent(accounts: Accounts) -> float:
    """Return the percentage of cases that the scenario averts in the last year alone, in the first draw."""
    return float(100 * (1 - accounts.cases_scenario[0, -1] / accounts.cases_microscopy[0, -1]))


def _renewal_rows() -> list[Row]:
    """Check the results of Endo & Nishiura 2015, whose counts are not published.

    Their change year and factor are recovered by maximum likelihood from a series that is simulated at their
    values, and their AICs are recomputed from their printed likelihoods.

    Returns
    -------
    list
        Rows of (quantity, published, computed, note).
    """
    model = load_model("renewal-changepoint")
    priors = {name: prior for name, prior in model.priors.items() if name != "dispersion"}
    model = replace(model, family=FAMILIES["poisson"], priors=priors)
    design: dict[str, Any] = {"years": "1993-2013", "period": "month", "parameters": {"initial_cases": 2}}
    series = (simulate(model, **design, seed=seed)["cases"] for seed in itertools.count(1))
    counts = next(each for each in series if each.tail(12).any())
    cases = Cases(Periods.of_years(1993, 2013, "month"), counts.to_numpy(float), synthetic=True)
    best = optimise.fit(Problem(model, cases, None), Driver(seed=1, runs=2)).values
    synthetic_note = (
        "SYNTHETIC: recovered by maximum likelihood, with sampling error, from the first series of Poisson "
        "counts simulated from equation (9) that does not die out."
    )
    arithmetic_note = "Arithmetic on the likelihood printed in Table 1, not a refit."
    return [
        ("change year (synthetic series)", 1998, np.floor(best["change_time"][0]), synthetic_note),
        ("factor c on transmission (synthetic series)", 0.659, best["c"][0], synthetic_note),
        *(
            (f"AIC {name}", aic, 2 * (size + negative_log_likelihood), arithmetic_note)
            for name, (size, negative_log_likelihood, aic) in _AIC.items()
        ),
        (
            "negative log-likelihood with a change in 1998",
            _AIC["with a change in 1998"][1],
            None,
            "It needs the monthly counts of 1993-2013, which are not published with the paper.",
        ),
    ]
