"""Next year's cases in each district, for 2011-2018, against simple rules and R's hhh4.

Each forecast knows only the years before. Scores are those of the quantiles that the forecast file holds.
hhh4 needs R with the `surveillance` package (Debian's r-cran-surveillance), and is skipped without it.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import files
from scipy import optimize, stats

from vivax_bayes.forecasting.hubverse import LEVELS, quantiles
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.regional.districts.analysis import PREDICTIONS, districts_of
from vivax_bayes.regional.districts.chains import sample_districts
from vivax_bayes.regional.districts.outlook import predict_next_year
from vivax_bayes.regional.reader import read_places

FIRST = 2011
SIZES = {"under 1": (0, 1), "1 to 10": (1, 10), "10 or more": (10, np.inf)}
HHH4 = """
suppressMessages(library(surveillance))
given <- commandArgs(TRUE)
y <- t(as.matrix(read.csv(given[1], header = FALSE)))
colnames(y) <- paste0("d", seq_len(ncol(y)))
province <- scan(given[2], quiet = TRUE)
near <- outer(province, province, "==") * 1
diag(near) <- 0
dimnames(near) <- list(colnames(y), colnames(y))
rows <- NULL
for (seen in as.integer(given[3]):(nrow(y) - 1)) {
  share <- (colSums(y[1:seen, ]) + 0.5) / sum(y[1:seen, ])
  series <- sts(y[1:(seen + 1), ], frequency = 1, neighbourhood = near)
  offset <- matrix(share, seen + 1, ncol(y), byrow = TRUE)
  fit <- hhh4(series, list(
    ar = list(f = ~1), ne = list(f = ~1, weights = near, offset = offset),
    end = list(f = ~1 + t, offset = offset), family = "NegBin1", subset = 2:seen))
  stopifnot(fit$convergence)
  rows <- rbind(rows, c(1 / coef(fit)[["overdisp"]], predict(fit, newSubset = seen + 1)))
}
write.table(rows, stdout(), row.names = FALSE, col.names = FALSE)
"""


def negative_binomial(mean, size, rng):
    return rng.negative_binomial(size, size / (size + mean), (PREDICTIONS, mean.size))


def mean_of(counts, seen, years):
    """A twentieth of a case at least, since a mean of zero would rule a case out."""
    return np.maximum(counts[:, seen - years : seen].mean(axis=1), 0.05)


def size_so_far(counts, seen, years):
    """The negative-binomial size under which a rule's earlier forecasts score best."""
    means = np.concatenate([mean_of(counts, at, years) for at in range(years, seen)])
    observed = counts[:, years:seen].T.ravel()

    def loss(log_size):
        size = np.exp(log_size)
        return wis(observed, stats.nbinom.ppf(LEVELS, size, size / (size + means[:, None]))).mean()

    return np.exp(optimize.minimize_scalar(loss, bounds=(-1, 5), options={"xatol": 0.05}).x)


def wis(observed, levels):
    error = observed[:, None] - levels
    return 2 * np.maximum(LEVELS * error, (LEVELS - 1) * error).mean(axis=1)


def hhh4(places, first):
    """For each year: the size, then each district's mean."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, counts, provinces = (Path(folder, name) for name in ("hhh4.R", "counts.csv", "provinces.txt"))
        script.write_text(HHH4)
        np.savetxt(counts, places.counts, "%d", ",")
        np.savetxt(provinces, places.province_numbers, "%d")
        ran = subprocess.run(
            ["Rscript", script, counts, provinces, str(first)], capture_output=True, text=True
        )
    if ran.returncode:
        print(f"hhh4 skipped: {ran.stderr.strip()}")
        return None
    return np.loadtxt(ran.stdout.splitlines())


def scored(observed, draws):
    """`inside` is the share of a randomised PIT in 5-95%, which is 90% for honest whole-number forecasts."""
    levels = quantiles(draws)
    below = (draws < observed).mean(axis=0)
    upto = (draws <= observed).mean(axis=0)
    overlap = np.clip(upto, 0.05, 0.95) - np.clip(below, 0.05, 0.95)
    inside = np.divide(overlap, upto - below, out=1.0 * (abs(below - 0.5) < 0.45), where=upto > below)
    lower, upper = (levels[:, abs(LEVELS - level).argmin()] for level in (0.05, 0.95))
    covered = (lower <= observed) & (observed <= upper)
    return pd.DataFrame({"wis": wis(observed, levels), "covered": covered, "inside": inside})


def main():
    places = read_places(files()[0].with_name("districts_2001_2018.csv"), None, {})
    rng = np.random.default_rng(1)
    counts = places.counts
    first = FIRST - int(places.periods.years[0])
    rows = []
    peer = hhh4(places, first)
    for seen in range(first, counts.shape[1]):
        draws = sample_districts(districts_of(places.until(seen)), Driver(1, 400, 2))
        forecasts = {"joint": predict_next_year(draws, places.province_numbers, PREDICTIONS, rng)}
        for name, years in (("mean of three years", 3), ("last year", 1)):
            forecasts[name] = negative_binomial(
                mean_of(counts, seen, years), size_so_far(counts, seen, years), rng
            )
        forecasts["mean of three, Poisson"] = negative_binomial(mean_of(counts, seen, 3), 1e6, rng)
        if peer is not None:
            forecasts["hhh4"] = negative_binomial(peer[seen - first, 1:], peer[seen - first, 0], rng)
        usual = counts[:, seen - 3 : seen].mean(axis=1)
        size = np.select([(low <= usual) & (usual < high) for low, high in SIZES.values()], list(SIZES), "")
        for name, sample in forecasts.items():
            rows.append(
                scored(counts[:, seen], sample).assign(model=name, year=places.periods.years[seen], size=size)
            )
    scores = pd.concat(rows)
    table = scores.pivot_table("wis", "model", "year", margins=True, margins_name="all").drop("all")
    print(table.assign(ratio=table["all"] / table.loc["mean of three years", "all"]).round(3).to_string())
    print("\nIn the 90% range, by the mean of the three years before")
    print(scores.pivot_table(["covered", "inside"], "model", "size").round(3).to_string())


if __name__ == "__main__":
    main()
