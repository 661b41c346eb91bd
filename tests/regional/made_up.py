"""Synthetic places with known parameters, made without the code that fits them. Benchmarks use them too."""

import json

import numpy as np
import pandas as pd

import vivax_bayes as vb
from vivax_bayes.regional.places import Places

SPREADS = {
    "whole_step": 0.3,
    "province_start": 1.0,
    "province_step": 0.12,
    "district_start": 0.7,
    "district_step": 0.12,
    "dispersion": 40.0,
}
SHARED = {"p": 0.2, "tau_s": 22, "tau_l": 320, "tau_l_sd": 35, "q": 0.01, "beta_vh": 0.03, "dispersion": 20}
OWN = {
    "beta_hv": (0.1, 0.07, 0.09),
    "initial_infections": (700, 300, 100),
    "outside": (60, 50, 8),
    "background": (0.4, 0.2, 0.1),
}


def districts(rng, number, years, provinces, spreads=SPREADS, jumps=True):
    """Counts, their means, and each district's province. Without `jumps`, steps are normal."""
    province = np.arange(number) % provinces

    def walks(steps, start, step):
        return (steps * [start, *[step] * (years - 1)]).cumsum(axis=1)

    own = rng.standard_t(4, (number, years)) if jumps else rng.normal(size=(number, years))
    mean = 4 * np.exp(
        walks(rng.normal(size=(1, years)), 0, spreads["whole_step"])
        + walks(rng.normal(size=(provinces, years)), spreads["province_start"], spreads["province_step"])[
            province
        ]
        + walks(own, spreads["district_start"], spreads["district_step"])
    )
    size = spreads["dispersion"]
    return rng.negative_binomial(size, size / (size + mean)).astype(float), mean, province


def yearly_table(counts, province, first=2001):
    """In KDCA's layout: a row for each district, and a column for each year."""
    names = {"province": [f"P{at}" for at in province], "district": [f"D{at}" for at in range(len(counts))]}
    return pd.DataFrame(names | {str(first + at): column for at, column in enumerate(counts.T)})


def yearly_places(rows, first=2001):
    """From counts by name, in which the first word is the province."""
    periods = vb.Periods.of_years(first, first + len(next(iter(rows.values()))) - 1, "year")
    cases = {name: vb.Cases(periods, np.array(row, float)) for name, row in rows.items()}
    return Places(cases, [name.split()[0] for name in rows], "made up")


def regions(rng, model, years, number=3, unit="week"):
    """Each region's cases, and the parameters that made them, under a delay model."""
    periods = vb.Periods.of_years(2015, 2014 + years, unit)
    model = vb.load_model(model)
    simulator = model.simulator(vb.Timeline(periods, np.full(len(periods), np.nan)), model.fixed)
    common = {name: np.array([value], float) for name, value in SHARED.items()}
    if "wander" in model.priors:
        common["wander"] = rng.lognormal(0, 0.2, (1, simulator.coords["spell"].size))
    multiplier = rng.lognormal(0, 0.25, (1, years))
    shift = rng.normal(0, 8, (1, years))
    cases = {}
    truth = {}
    for at, name in enumerate(("North", "West", "East")[:number]):
        own = common | {key: np.array([values[at]], float) for key, values in OWN.items()}
        own["multiplier"] = multiplier * rng.lognormal(0, 0.2, (1, years))
        truth[name] = {key: value for key, value in own.items() if key in model.priors}
        truth[name]["shift"] = shift + rng.normal(0, 6, (1, years))
        mean = simulator.expected(truth[name])[0]
        size = SHARED["dispersion"]
        counts = rng.negative_binomial(size, size / (size + mean)).astype(float)
        cases[name] = vb.Cases(periods, counts, f"synthetic {name}", synthetic=True)
    return cases, truth


def squares(names):
    """GeoJSON of a tenth of a degree for each name, whose first word is its province."""
    across = int(np.ceil(len(names) ** 0.5))
    features = []
    for at, name in enumerate(names):
        corners = np.add([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], (at % across, -(at // across)))
        geometry = {"type": "Polygon", "coordinates": [(corners / 10 + (127, 37)).tolist()]}
        properties = dict(zip(("province", "district"), name.split(maxsplit=1), strict=False))
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def long_table(cases):
    """A row for each region and period."""
    return pd.concat(own.to_frame()[["date", "cases"]].assign(region=name) for name, own in cases.items())


def write_examples(folder):
    """The files that the manual names."""
    rng = np.random.default_rng(0)
    long_table(regions(rng, "dde-open", 2, 2, "month")[0]).to_csv(folder / "provinces.csv", index=False)
    counts, _, province = districts(rng, 3, 4, 2)
    table = yearly_table(counts, province)
    table.to_csv(folder / "districts.csv", index=False)
    names = table["province"] + " " + table["district"]
    pd.DataFrame({"region": names, "population": 50_000}).to_csv(folder / "people.csv", index=False)
    (folder / "map.geojson").write_text(json.dumps(squares(names)))
