"""How long `eliminate` takes, and how it fares on a real decline.

Run ``python benchmarks/elimination.py [FOLDER]``. It times 1,000 draws and five scenarios on the open data
set, beside `project`, which solves only the means of the same futures. Then it fits Anhui's monthly counts
for 2004-2010, and sets the real 2011-2013 beside what they give. Fits are kept in the folder, and used again.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import files, series

import vivax_bayes as vb

MODELS = ("dde-open", "dde-closed")


def kept(path, *data, **options):
    return vb.load_fit(path) if path.exists() else vb.fit(*data, out=path, **options)


def cpu_seconds(work, *arguments, **options):
    start = time.process_time()
    found = work(*arguments, **options)
    return time.process_time() - start, found


def korea(folder):
    scenarios = Path(__file__).parent.parent / "data" / "elimination.toml"
    for model in MODELS:
        fit = kept(folder / f"{model}-2013-2023.nc", *series(), model=model, years="2013-2023")
        vb.eliminate(fit, draws=2)
        seconds, found = cpu_seconds(vb.eliminate, fit, draws=1000)
        peer, _ = cpu_seconds(
            vb.project, fit, scenarios=scenarios, horizon=found.last_year - 2023, draws=1000
        )
        print(f"\n{model}: {seconds:.1f} CPU-seconds, {seconds / peer:.1f} times project's {peer:.1f}")
        print(found.summary.drop(columns=["model", "start_year", "open", "future"]).to_string(index=False))


def anhui(folder):
    table = pd.read_csv(files()[0].parents[1] / "china" / "vivax_monthly_province_2004_2020.csv")
    rows = table.loc[table["Province"] == "Anhui", ["Date", "Cases"]]
    real = rows.groupby(pd.to_datetime(rows["Date"]).dt.year)["Cases"].sum()
    print(f"\nAnhui, imported cases included: {real.loc[2004:2013].astype(int).to_dict()}")
    for model in MODELS:
        fit = kept(folder / f"{model}-anhui.nc", vb.read_cases(rows[rows["Date"] < "2011"]), model=model)
        found = vb.eliminate(fit, by=2013)
        years = found.yearly.query("scenario == 'no change' and year <= 2013").set_index("year")
        print(f"\n{model}, fitted to 2004-2010, with no change", *fit.diagnostics.faults, sep="; ")
        columns = ["cases_lower", "cases_q25", "cases", "cases_q75", "cases_upper", "probability"]
        print(years[columns].assign(real=real).to_string())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        korea(place)
        anhui(place)
