"""How far the value of rapid tests moves with the last year that was fitted.

Run ``python benchmarks/stability.py [FOLDER]``. It fits the open data set from 2013 to each of 2019-2023,
by the default model and by its closed twin, and projects ten years. Fits are kept in the folder,
and used again. It exits 1 if the default model's median cases averted differ by more than a factor of 2.5.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import series

import vivax_bayes as vb

LAST_YEARS = range(2019, 2024)
MOST_FACTOR = 2.5


def fitted(model, last, folder, first=2013):
    path = folder / f"{model}-{first}-{last}.nc"
    return (
        vb.load_fit(path)
        if path.exists()
        else vb.fit(*series(), model=model, years=f"{first}-{last}", out=path)
    )


def main(folder):
    default = vb.load_model().name
    columns = ["averted", "averted_percent", "net_saving", "break_even_tests", "ibcr"]
    factors = {}
    for model, future in ((default, "fitted"), ("dde-closed", "fitted"), ("dde-closed", "steady")):
        found = {last: vb.project(fitted(model, last, folder), future=future) for last in LAST_YEARS}
        table = pd.DataFrame(
            {last: each.summary.iloc[0][columns] for last, each in found.items()}, dtype=float
        )
        factors[model, future] = table.loc["averted"].max() / table.loc["averted"].min()
        print(f"\n{model}, {future}: cases averted differ by a factor of {factors[model, future]:.2f}")
        print(table.to_string(float_format=lambda x: f"{x:,.{0 if x >= 100 else 2}f}"))
    for first, last in ((2014, 2018), (2013, 2023)):
        steady = vb.project(fitted("dde-negbin", last, folder, first), future="steady").summary.iloc[0]
        share = steady["averted_percent"]
        print(f"Held steady, dde-negbin on {first}-{last} averts {share:.1f}% (the paper: 55.3%).")
    return int(factors[default, "fitted"] > MOST_FACTOR)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)))
