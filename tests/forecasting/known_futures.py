"""Fits whose forecasts are known in closed form."""

import numpy as np

import vivax_bayes as vb
from vivax_bayes.series.periods import Periods

FIRST = np.datetime64("2014-01-05")


class Thermometer(vb.Simulator):
    """As many cases as degrees on the week's first day, times a `rate`, and `spike` more in week 30."""

    parameters = {"rate": vb.Parameter("cases a degree", 1), "spike": vb.Parameter("cases", 0)}
    levers = frozenset({"warming"})

    def expected(self, values, change=None):
        degrees = self.timeline.weather.on(self.periods.starts)
        spike = self.get(values, "spike")[:, None] * (self.periods.number == 30)
        return self.get(values, "rate")[:, None] * degrees + spike


def thermometer_fit(folder, counts, yearly_degrees, fixed="", name="thermometer", dispersion=None):
    """A fit from 2014 whose rate is as good as 1, under one temperature a year."""
    vb.register_simulator("thermometer", Thermometer)
    path = folder / f"{name}.toml"
    family = "poisson" if dispersion is None else "negbin"
    fixed = fixed if dispersion is None else f"dispersion = {dispersion}"
    path.write_text(
        f'simulator = "thermometer"\nlikelihood = "{family}"\nfixed = {{ {fixed} }}\n'
        'priors.rate = { distribution = "lognormal", median = 1, sigma = 0.0001 }\n'
    )
    cases = vb.Cases(Periods(FIRST, len(counts)), np.array(counts, float))
    days = np.arange(np.datetime64("2014-01-01"), cases.periods.edges[-1])
    degrees = np.array(yearly_degrees, float)[days.astype("M8[Y]").astype(int) - 44]
    return vb.fit(cases, vb.Weather(days[0], degrees), model=path, particles=300, runs=2)
