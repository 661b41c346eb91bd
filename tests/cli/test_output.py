import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from vivax_bayes.cli.output import print_table
from vivax_bayes.cli.tables import TextColumn, lay_out


def test_costs_keep_every_digit_and_vast_bayes_factors_do_not(capsys):
    print_table(pd.DataFrame({"value": [0.123456, 1234.56, 12_840_581_495.0, 3.14159e96, float("nan")]}))
    assert capsys.readouterr().out.split()[2:] == ["0.1235", "1234.6", "12,840,581,495", "3.142e+96", "-"]


def test_a_wide_table_is_split_with_its_names_repeated(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "44")
    numbers = {"net_saving": 12_840_581_495.0, "net_saving_lower": -1e9, "cases_averted": 3}
    print_table(pd.DataFrame({"model": "dde", "region": ["파주시", "Incheon"], **numbers}))
    assert capsys.readouterr().out.splitlines() == [
        "model  region       net_saving",
        "------------------------------",
        "dde    파주시   12,840,581,495",
        "dde    Incheon  12,840,581,495",
        "",
        "                                      cases_",
        "model  region   net_saving_lower     averted",
        "--------------------------------------------",
        "dde    파주시     -1,000,000,000           3",
        "dde    Incheon    -1,000,000,000           3",
    ]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.text("ab_ 가", max_size=60), min_size=1, max_size=14),
    st.lists(st.text("ab 가", max_size=120), max_size=3),
    st.integers(0, 3),
)
def test_any_table_fits_and_keeps_every_number(headings, labels, text_columns):
    numbers = {
        index: [f"{(index * 10 + row + 1) * 7**index:,}.5" for row in range(len(labels))]
        for index in range(14)
    }
    columns = [
        TextColumn(heading, labels if index < text_columns else numbers[index], index >= text_columns)
        for index, heading in enumerate(headings)
    ]
    shown = lay_out(columns, 80)
    assert max(map(cell_len, shown.splitlines())) <= 80
    assert {cell for column in columns[text_columns:] for cell in column.cells} <= set(shown.split())
    assert shown.count("가") >= "".join(headings + labels * min(text_columns, len(headings))).count("가")
