"""A model joined to data: what every sampler, criterion and forecast works on."""

import copy
import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError
from vivax_bayes._threads import chunks_of, map_chunks
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.holiday_weeks import HOLIDAY_DELAY, HolidayWeeks
from vivax_bayes.specification.incomplete import Incomplete
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.modelfile import informed_priors
from vivax_bayes.specification.observation import SHARE_CV
from vivax_bayes.specification.priors import ANY_YEAR, Prior, Space, Variable
from vivax_bayes.specification.studies.file import Study, results_of
from vivax_bayes.specification.studies.terms import StudyTerms
from vivax_bayes.transmission.simulator import Parameter, Timeline, Values, batch_size, rows

# A function of the counts, their expectations and the observation family's parameters.
Measure = Callable[[Floats, Floats, Values], Floats]


class Problem:
    """The prior and likelihood of one model for one series.

    Attributes
    ----------
    simulator
        The model's simulator on the series' timeline. It knows nothing of holidays, so counts are
        compared with the problem's own `expected`.
    space
        The joint prior of the inferred parameters.
    scored
        The periods in the likelihood: those with a count that the model predicts, and, where
        `only` is given, that it marks.
    incomplete
        The share of each period's cases that is in. The simulator expects complete cases; the
        likelihood, `replicate` and `generate` are of the counts as reported.
    studies, study_terms
        What is known besides the counts, and its likelihood. Only `with_studies` gives a problem any, so one
        that is made from this, on another timeline or with other counts, has none.
    """

    studies: tuple[Study, ...] = ()
    study_terms: StudyTerms

    def __init__(
        self, model: Model, cases: Cases, weather: Weather | None, only: Bools | None = None
    ) -> None:
        """Join a model to a series of counts and any weather, and build its simulator and joint prior.

        `only`, a mask of shape (periods,), limits the likelihood to the periods that it marks. Counts by a
        kind of period that the model cannot fit raise `InputError`.
        """
        self.model = model
        self.cases = cases
        self.weather = weather
        if cases.periods.unit not in model.simulator.units:
            raise InputError(
                f"{cases.source} has counts by {cases.periods.unit}, and {model.name} needs them by "
                f"{' or '.join(model.simulator.units)}. Give finer counts or choose another model."
            )
        self.incomplete = Incomplete.of(cases)
        history = self.incomplete.scaled_up(cases.counts)
        self.simulator = model.simulator(Timeline(cases.periods, history, weather), model.fixed)
        priors = informed_priors(model.priors, model.holidays, cases.periods.unit)
        parameters = model.parameters
        self.space = Space([self._variable(name, prior, parameters[name]) for name, prior in priors.items()])
        self.scored = np.isfinite(cases.counts)
        if only is not None:
            self.scored = self.scored & only
        self.scored[: self.simulator.first_scored] = False
        self.observed = cases.counts[self.scored]

    def with_studies(self, studies: Sequence[Study]) -> "Problem":
        """Return the same problem with these studies in place of its own.

        Raises `InputError` if the model does not estimate a study's quantity, or not for its years.
        """
        joined = copy.copy(self)
        joined.studies = tuple(studies)
        joined.study_terms = StudyTerms(studies, self.model, self.simulator, self.space)
        return joined

    def extended(self, size: int, weather: Weather | None) -> "Problem":
        """Return the same model on a series of `size` periods under `weather`. New periods have no counts."""
        return Problem(self.model, self.cases.resized(size), weather)

    def until(self, size: int) -> "Problem":
        """Return the same problem, knowing only the first `size` periods and their weather."""
        if self.weather is None:
            return self.extended(size, None)
        return self.extended(size, self.weather.known_before(self.cases.periods.edges[size]))

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of the "data", "weather", "model" and any "studies", to recognise stored work."""
        periods = self.cases.periods
        weather = self.weather
        parts = {
            "data": periods.edges.tobytes() + self.cases.counts.tobytes() + self.incomplete.fingerprint,
            "weather": weather.days.tobytes() + weather.temperature.tobytes() if weather else b"",
            "model": self.model.text.encode(),
        }
        if self.studies:
            parts["studies"] = repr(results_of(self.studies)).encode()
        return {part: hashlib.sha256(content).hexdigest() for part, content in parts.items()}

    def with_counts(self, counts: Floats) -> "Problem":
        """Return the same problem with other counts, of shape (periods,), in the same periods."""
        return Problem(self.model, replace(self.cases, counts=counts), self.weather)

    @cached_property
    def holiday_weeks(self) -> HolidayWeeks:
        """The weeks of the series that the model's public holidays shorten."""
        return HolidayWeeks.of(self.model.country, self.cases.periods)

    @property
    def mean_parameters(self) -> set[str]:
        """The names of the parameters on which `expected` can depend."""
        of_holidays = [HOLIDAY_DELAY] if self.model.country else []
        return {*self.simulator.parameters, *of_holidays}

    def holiday_delay(self, values: Values) -> Floats:
        """Return each parameter set's `holiday_delay`: its own, the model's fixed one, or 0. Shape (n,)."""
        if HOLIDAY_DELAY in values:
            return values[HOLIDAY_DELAY]
        return np.full(batch_size(values), self.model.fixed.get(HOLIDAY_DELAY, 0.0))

    def as_notified(self, cases: Floats, values: Values) -> Floats:
        """Move a simulator's expected `cases`, (n, periods), to the weeks in which holidays let them in."""
        return self.holiday_weeks.delay_expected(cases, self.holiday_delay(values))

    def expected(self, values: Values) -> Floats:
        """Return each period's expected count once all reports are in, holidays allowed for.

        The result has shape (n, periods), with NaN where a solve fails.
        """
        return self.as_notified(self.simulator.expected(values), values)

    def noise_values(self, values: Values) -> dict[str, Floats]:
        """Return the observation family's parameters for a batch, each of shape (n,).

        One that is not in `values` takes the model's fixed value, or else its default.
        """
        noise = {}
        for name, parameter in self.model.family.parameters.items():
            if name in values:
                noise[name] = values[name]
            else:
                noise[name] = np.full(batch_size(values), self.model.fixed.get(name, parameter.default))
        return noise

    def log_likelihood(self, values: Values) -> Floats:
        """Return the log-likelihood of the counts and any studies, or NaN where a solve fails. Shape (n,)."""
        return self.measure_with_studies(self.model.family.total, values)

    def measure_with_studies(self, of: Measure, values: Values) -> Floats:
        """Return a `measure` of the counts that has shape (n,), plus the log-likelihood of any studies."""
        return self.measure(of, values) + self.log_studies(values)

    def log_studies(self, values: Values) -> Floats:
        """Return the studies' normalised log-likelihood: 0 with none, and NaN where a solve fails. (n,)."""
        if not self.studies:
            return np.zeros(batch_size(values))
        return self.study_terms.pointwise(self.study_terms.on_scale(values)).sum(axis=1)

    def pointwise(self, values: Values) -> Floats:
        """Return each parameter set's log-likelihood of each scored period. Shape (n, scored periods)."""
        return self.measure(self.model.family.pointwise, values)

    def measure(self, of: Measure, values: Values) -> Floats:
        """Simulate a batch, spread over threads, and compare it with the counts by the function `of`.

        Parameters
        ----------
        of
            It is given the scored periods' counts, their expectations as reported, of shape (n, scored
            periods), and the observation family's parameters.
        values
            A batch of n parameter sets.

        Returns
        -------
        Floats
            What `of` returns, with a row for each parameter set. A row is NaN where the solve fails.
        """

        def measure_piece(members: slice) -> Floats:
            """Simulate a slice of the batch, and return `of` for it, with NaN rows for failed solves."""
            piece_values = rows(values, members)
            with np.errstate(all="ignore"):
                return self.measure_solved(of, self.expected(piece_values), piece_values)

        return map_chunks(measure_piece, batch_size(values))

    def measure_solved(self, of: Measure, mean: Floats, values: Values) -> Floats:
        """Return `measure` for n parameter sets, given the `mean` that they have `expected`, (n, periods)."""
        if self.observed.size < self.scored.size:
            mean = mean.T[self.scored].T
        noise = self.noise_values(values)
        if self._is_partly_reported:
            mean = mean * self.incomplete.share[self.scored]
            noise = noise | {SHARE_CV: self.incomplete.cv[self.scored]}
        result = of(self.observed, mean, noise)
        solved = mean.min(axis=1, initial=0) >= 0  # false for NaN too
        result[~solved] = np.nan
        return result

    def replicate(self, values: Values, rng: np.random.Generator) -> Floats:
        """Draw every period's count as reported, given the observed ones before it. Shape (n, periods)."""
        return np.concatenate([replicates for _, _, replicates in self.replicates_by_chunk(values, rng)])

    def replicates_by_chunk(
        self, values: Values, rng: np.random.Generator
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield each chunk of a batch, with its `expected` and its `replicate` counts, (members, periods).

        Small chunks stay in the processor's cache.
        """
        for members in chunks_of(batch_size(values)):
            chunk = rows(values, members)
            mean = self.expected(chunk)
            counts = self.model.family.draw_many(mean, self.noise_values(chunk), rng)
            yield members, mean, self.incomplete.thinned(counts, rng)

    def eventual(self, values: Values, rng: np.random.Generator) -> Floats:
        """Return the counts once all reports are in, for each parameter set. Shape (n, periods).

        A complete count is as observed, and a missing one is drawn. A period that is partly reported gains
        a draw of the cases still to come.
        """
        counts = self.cases.counts
        family = self.model.family
        if np.isfinite(counts).all() and not self.incomplete.late.size:
            return np.broadcast_to(counts, (batch_size(values), counts.size))
        mean = self.expected(values)
        noise = self.noise_values(values)
        filled = np.where(np.isnan(counts), family.draw(mean, noise, rng), counts)
        return self.incomplete.completed(filled, mean, family.overdispersion(noise), rng)

    def as_reported(self, mean: Floats, noise: Values, periods: slice = slice(None)) -> tuple[Floats, Floats]:
        """Return the mean and the variance of each count as reported so far, each of shape (n, periods).

        `mean` is that of the complete cases, and `noise` holds the observation family's parameters. The
        results cover only the `periods` that are asked for.
        """
        reported_mean = mean[:, periods] * self.incomplete.share[periods]
        noise = {**noise, SHARE_CV: self.incomplete.cv[periods]}
        return reported_mean, self.model.family.variance(reported_mean, noise)

    def generate(self, values: Values, rng: np.random.Generator, start: int) -> Floats:
        """Draw a series as reported from period `start` on, given only the counts before it.

        The result has a row for each parameter set: shape (n, periods - start). The counts follow the
        likelihood, unless the simulator draws its own: holidays then put off each of those by chance.
        """
        noise = self.noise_values(values)

        def draw(mean: Floats) -> Floats:
            """Draw a complete count about each expected one, in the same shape."""
            return self.model.family.draw(mean, noise, rng)

        if not self.holiday_weeks.weeks.size:
            counts = self.simulator.generate(values, draw, start)
        elif self.simulator.draws_own_counts:
            counts = self.simulator.generate(values, draw, start)
            mean = self.simulator.expected(values)
            counts = self.holiday_weeks.delay_counts(counts, start, mean, self.holiday_delay(values), rng)
        else:
            counts = draw(self.expected(values)[:, start:])
        return self.incomplete.thinned(counts, rng, start)

    def derive(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Return the simulator's derived quantities for posterior draws, each of shape (n,) or (n, k).

        If the model asks for it, reproduction numbers allow for the chance in transmission, by `rng`.
        """
        if self.model.transmission_chance:
            return self.simulator.derive_with_chance(values, rng)
        return self.simulator.derive(values)

    @cached_property
    def _is_partly_reported(self) -> bool:
        """Whether some of a scored period's cases are still to be reported."""
        return bool((self.incomplete.share[self.scored] < 1).any())

    def _variable(self, name: str, prior: Prior, parameter: Parameter) -> Variable:
        """Return an inferred parameter with its prior, its allowed range, and its length on this timeline."""
        if prior.distribution == ANY_YEAR:
            prior = self._uniform_over_years(name, prior)
        size = self.simulator.coords[parameter.along].size if parameter.along else 1
        return Variable(name, prior, *prior.within(parameter.lower, parameter.upper), parameter.along, size)

    def _uniform_over_years(self, name: str, prior: Prior) -> Prior:
        """Turn an "any-year" prior into a uniform prior over the years with counts, after the first.

        The prior's `lower` and `upper` narrow those years. If none is left, `InputError` is raised, naming
        the parameter `name`.
        """
        counted = self.cases.periods.year[np.isfinite(self.cases.counts)]
        years = counted if counted.size else self.cases.periods.year
        first, last = prior.within(years[0] + 1, max(years[-1], years[0] + 1))
        if first > last:
            raise InputError(
                f"{self.model.name}, at priors.{name}: no candidate year lies in {years[0] + 1}-{years[-1]}. "
                "Change its lower and upper."
            )
        return Prior(distribution="uniform", lower=float(first), upper=float(last + 1), reason=prior.reason)
