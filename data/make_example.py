"""Write the synthetic example beside this file: made-up weather, and counts simulated under it."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import vivax_bayes as vb
from vivax_bayes._files import csv_text, write_text
from vivax_bayes.transmission.climate import default_climate

TRUTH: dict[str, float | list[float]] = {
    "p": 0.25,
    "tau_l": 325,
    "tau_l_sd": 40,
    "multiplier": [1.1, 0.85, 0.9, 1.2, 1.05, 0.95],
    "initial_infections": 400,
    "background": 0.2,
    "dispersion": 20,
}


def main() -> None:
    days = np.arange(np.datetime64("2018-01-01"), np.datetime64("2024-01-01"))
    spells = lfilter([1], [1, -0.7], np.random.default_rng(1).normal(0, 1.2, days.size))
    weather = vb.Weather(days[0], np.round(default_climate(days) + spells, 1))
    cases = vb.simulate("dde-seasons", years="2018-2023", parameters=TRUTH, weather=weather, seed=1)
    for name, table in (("cases", cases[["date", "cases"]]), ("weather", weather.to_frame())):
        label = f"# SYNTHETIC example: made-up {name} that describe no real place\n"
        write_text(Path(__file__).with_name(f"synthetic_{name}.csv"), label + csv_text(table))


if __name__ == "__main__":
    main()
