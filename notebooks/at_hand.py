"""The notebooks' data: the open data set if it is at hand, and the synthetic example otherwise.

To have the real data, run ``vivax-bayes data fetch --out notebooks/korea`` once.
"""

import os
from pathlib import Path

import vivax_bayes as vb

HERE = Path(__file__).parent


def load() -> tuple["vb.Cases", "vb.Weather"]:
    """The weekly cases of 2019-2023 and their weather."""
    reference = Path(os.environ.get("VIVAX_BAYES_TEST_DATA", HERE.parent.parent / "shared" / "data"))
    files = HERE.parent / "data" / "synthetic_cases.csv", HERE.parent / "data" / "synthetic_weather.csv"
    for folder in (reference / "korea", HERE / "korea"):
        if (folder / "malaria_kdca.csv").is_file():
            files = folder / "malaria_kdca.csv", folder / "temperature_daily.csv"
    cases = vb.read_cases(files[0]).select("2019-2023")
    print("SYNTHETIC example: these counts describe no real place." if cases.synthetic else cases.credit)
    return cases, vb.read_weather(files[1])
