"""A model joined to data: what every sampler, criterion and forecast works on."""

import hashlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError
from vivax_bayes._threads import in_pieces
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.incomplete import Incomplete
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.observation import SHARE_CV
from vivax_bayes.specification.priors import ANY_YEAR, Prior, Space, Variable
from vivax_bayes.transmission.simulator import Timeline, Values, batch_size, rows

Measure = Callable[[Floats, Floats, Values], Floats]


class Problem:
    """The prior and likelihood of one model for one series.

    Attributes
    ----------
    simulator
        The model's simulator on the series' timeline.
    space
        The joint prior of the inferred parameters.
    scored
        The periods in the likelihood: those with a count that the model predicts, and, where
        `only` is given, that it marks.
    incomplete
        The share of each period's cases that is in. The simulator expects complete cases; the
        likelihood, `replicate` and `generate` are of the counts as reported.
    """

    def __init__(
        self, model: Model, cases: Cases, weather: Weather | None, only: Bools | None = None
    ) -> None:
        self.model, self.cases, self.weather = model, cases, weather
        if cases.periods.unit not in model.simulator.units:
            raise InputError(
                f"{cases.source} has counts by {cases.periods.unit}, and {model.name} needs them by "
                f"{' or '.join(model.simulator.units)}. Give finer counts or choose another model."
            )
        self.incomplete = Incomplete.of(cases)
        history = self.incomplete.scaled_up(cases.counts)
        self.simulator = model.simulator(Timeline(cases.periods, history, weather), model.fixed)
        self.space = Space([self._variable(name, prior) for name, prior in model.priors.items()])
        self.scored = np.isfinite(cases.counts) & (True if only is None else only)
        self.scored[: self.simulator.first_scored] = False
        self.observed = cases.counts[self.scored]

    def extended(self, size: int, weather: Weather | None) -> "Problem":
        """The same, continued to `size` periods with no counts in the new ones."""
        return Problem(self.model, self.cases.resized(size), weather)

    def until(self, size: int) -> "Problem":
        """The same, knowing only the first `size` periods and their weather."""
        return self.extended(size, self.weather and self.weather.known_before(self.cases.periods.edges[size]))

    @property
    def digests(self) -> dict[str, str]:
        """A fingerprint of each input, to tell whether stored work belongs to this problem."""
        periods, weather = self.cases.periods, self.weather
        parts = {
            "data": periods.edges.tobytes() + self.cases.counts.tobytes() + self.incomplete.fingerprint,
            "weather": weather.days.tobytes() + weather.temperature.tobytes() if weather else b"",
            "model": self.model.text.encode(),
        }
        return {part: hashlib.sha256(content).hexdigest() for part, content in parts.items()}

    def with_counts(self, counts: Floats) -> "Problem":
        """The same, for other counts in the same periods."""
        return Problem(self.model, replace(self.cases, counts=counts), self.weather)

    def noise_values(self, values: Values) -> dict[str, Floats]:
        """The observation family's parameters for a batch, whether they vary or are fixed."""
        return {
            name: values.get(name, np.full(batch_size(values), self.model.fixed.get(name, each.default)))
            for name, each in self.model.family.parameters.items()
        }

    def log_likelihood(self, values: Values) -> Floats:
        """The total for each parameter set; NaN marks a failed solve. Shape (n,)."""
        return self.measure(self.model.family.total, values)

    def pointwise(self, values: Values) -> Floats:
        """The log-likelihood of each scored period. Shape (n, scored periods)."""
        return self.measure(self.model.family.pointwise, values)

    def measure(self, of: Measure, values: Values) -> Floats:
        """``of(counts, mean, noise values)`` over the scored periods, piece by piece on threads."""
        share, cv = self.incomplete.share[self.scored], self.incomplete.cv[self.scored]
        late = bool((share < 1).any())

        def piece(members: slice) -> Floats:
            own = rows(values, members)
            with np.errstate(all="ignore"):
                mean = self.simulator.expected(own)
                mean = mean if self.scored.all() else mean[:, self.scored]
                noise = self.noise_values(own)
                if late:
                    mean, noise = mean * share, noise | {SHARE_CV: cv}
                result = of(self.observed, mean, noise)
                result[~(mean.min(axis=1, initial=0) >= 0)] = np.nan
            return result

        return in_pieces(piece, batch_size(values))

    def replicate(self, values: Values, rng: np.random.Generator) -> Floats:
        """A random count for every period, given the observed ones before it. Shape (n, periods)."""
        counts = self.model.family.draw(self.simulator.expected(values), self.noise_values(values), rng)
        return self.incomplete.thinned(counts, rng)

    def eventual(self, values: Values, rng: np.random.Generator) -> Floats:
        """The counts once all reports are in: as given where they are complete, else drawn.

        A period that is partly in never comes to less than it has. Shape (n, periods).
        """
        counts, family = self.cases.counts, self.model.family
        if np.isfinite(counts).all() and not self.incomplete.late.size:
            return np.broadcast_to(counts, (batch_size(values), counts.size))
        mean, noise = self.simulator.expected(values), self.noise_values(values)
        filled = np.where(np.isnan(counts), family.draw(mean, noise, rng), counts)
        return self.incomplete.completed(filled, mean, family.overdispersion(noise), rng)

    def as_reported(self, mean: Floats, noise: Values) -> tuple[Floats, Floats]:
        """The mean and variance of each count as reported, from the `mean` of its complete cases."""
        part = mean * self.incomplete.share
        return part, self.model.family.variance(part, {**noise, SHARE_CV: self.incomplete.cv})

    def generate(self, values: Values, rng: np.random.Generator, start: int) -> Floats:
        """Random series from period `start` on, given only the counts before it."""
        noise = self.noise_values(values)
        counts = self.simulator.generate(values, lambda mean: self.model.family.draw(mean, noise, rng), start)
        return self.incomplete.thinned(counts, rng, start)

    def _variable(self, name: str, prior: Prior) -> Variable:
        parameter = self.model.parameters[name]
        if prior.distribution == ANY_YEAR:
            prior = self._over_years(name, prior)
        size = self.simulator.coords[parameter.along].size if parameter.along else 1
        return Variable(name, prior, *prior.within(parameter.lower, parameter.upper), parameter.along, size)

    def _over_years(self, name: str, prior: Prior) -> Prior:
        """Equal weight on each year with counts, after the first; `lower` and `upper` narrow them."""
        counted = self.cases.periods.year[np.isfinite(self.cases.counts)]
        years = counted if counted.size else self.cases.periods.year
        first, last = prior.within(years[0] + 1, max(years[-1], years[0] + 1))
        if first > last:
            raise InputError(
                f"{self.model.name}, at priors.{name}: no candidate year lies in {years[0] + 1}-{years[-1]}. "
                "Change its lower and upper."
            )
        return Prior(distribution="uniform", lower=float(first), upper=float(last + 1), reason=prior.reason)
