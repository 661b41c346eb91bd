import pandas as pd

from vivax_bayes.cli.output import print_table


def test_costs_keep_every_digit_and_vast_bayes_factors_do_not(capsys):
    print_table(pd.DataFrame({"value": [0.123456, 1234.56, 12_840_581_495.0, 3.14159e96, float("nan")]}))
    assert capsys.readouterr().out.split()[2:] == ["0.1235", "1234.6", "12,840,581,495", "3.142e+96", "-"]
