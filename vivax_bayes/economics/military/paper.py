"""The figures of Kim et al. 2018, beside what its own inputs give."""

from typing import Any

from vivax_bayes.economics.military.accounts import Strategy, paper

_NO_RATES = "The paper gives no fitted rates; `strategies` shows our own calibration's figure."


def military_rows() -> list[dict[str, Any]]:
    """Recompute the costs and benefits of Kim et al. 2018 from its own inputs. Nothing is simulated.

    Returns
    -------
    list
        Rows of ``quantity``, ``published``, ``computed``, ``source`` and ``note``. ``computed`` is None for
        what cannot be reproduced, and ``note`` then says why.
    """
    return [*_cost_rows(), *_benefit_rows(), *_model_output_rows()]


def _row(quantity: str, published: float, computed: float | None, place: str, note: str) -> dict[str, Any]:
    """Build a row that sets a figure of Kim et al. 2018 beside ours. `place` names the table that has it."""
    return {
        "quantity": f"Military: {quantity}",
        "published": published,
        "computed": computed,
        "source": f"Kim et al. 2018, {place}",
        "note": note,
    }


def _cost_rows() -> list[dict[str, Any]]:
    """Return rows that compare the paper's costs of each drug course and of test kits with ours, in KRW."""
    accounts, published = paper()
    places = {"u1": "Table 4", "u2": "Table 3"}
    notes = {
        "u1": "With adverse events in 10% of soldiers; the text says 8.1%.",
        "u2": "With adverse events in 5%; the text says 5.2%. Table 3 sums years cut to whole millions.",
    }
    courses = [
        _row(
            f"cost of {name}, KRW",
            cost,
            round(accounts.cost(Strategy(strategy=name))),
            places[name],
            notes[name],
        )
        for name, cost in published.course_costs.items()
    ]
    half = Strategy(strategy="u3", early_diagnosis=0.5)
    kits = [
        _row(
            f"cost of u3 at 50%, demand {number} ({demand}), KRW",
            cost,
            round(accounts.cost(half, demand)),
            "Table 4",
            "" if number == 1 else "Table 3's row for this demand is ten times too small.",
        )
        for number, (demand, cost) in enumerate(published.kit_costs.items(), 1)
    ]
    return courses + kits


def _benefit_rows() -> list[dict[str, Any]]:
    """Return rows that compare the paper's benefit of each strategy with what its cases imply, in KRW."""
    accounts, published = paper()
    rows = []
    for outcome in published.outcomes:
        rates = {"compliance": outcome.compliance, "early diagnosis": outcome.early_diagnosis}
        setting = " and ".join(f"{rate:.0%} {name}" for name, rate in rates.items() if rate)
        computed = None
        note = f"Table 1 has no cases for {outcome.strategy} alone. {_NO_RATES}"
        if outcome.cases:
            computed = round(accounts.benefit(published.no_strategy.array - outcome.cases.array).item())
            note = "Cases averted in Table 1 × cost per case in Table 2."
        quantity = f"benefit of {outcome.strategy} at {setting}, KRW"
        rows.append(_row(quantity, outcome.benefit, computed, "Table 4", note))
    return rows


def _model_output_rows() -> list[dict[str, Any]]:
    """Return one row, for the paper's total cases with no strategy, which cannot be recomputed."""
    _, published = paper()
    total = round(float(published.no_strategy.array.sum()), 1)
    return [_row("cases in 2010-2012 with no strategy", total, None, "Table 1", _NO_RATES)]
