"""Priors as model files state them, and the unbounded space in which the samplers move.

A position is a row of real numbers: the logarithm of a positive parameter, the logit of one with two
ends, any other as it is. A prior is cut to its parameter's range and renormalised.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import suggest
from vivax_bayes._toml import Settings
from vivax_bayes.specification.distributions import DISTRIBUTIONS, LOG_SQRT_TWO_PI, REAL_LINE, Distribution
from vivax_bayes.transmission.simulator import Values, batch_size

ANY_YEAR = "any-year"  # a prior that is uniform over the years of whichever series is fitted
Argument = float | str | None  # a number, or the name of another parameter

# A value at an end of its range is moved just inside, so that its logarithm or logit is finite.
_JUST_ABOVE_ZERO = 1e-300
_JUST_BELOW_ONE = 1 - 1e-16


class Prior(Settings):
    """One parameter's prior, as a model file states it.

    Attributes
    ----------
    distribution
        The name of its family, such as "lognormal".
    reason
        Why it was chosen.
    value
        What `simulate` uses in place of the parameter's default.
    median, sigma, mean, sd, alpha, beta
        The arguments that the family takes. One may name another parameter, which makes the prior
        hierarchical, and pools this parameter's values.
    lower, upper
        Where it is truncated, or the ends of a uniform prior.
    """

    distribution: str
    reason: str = ""
    value: float | list[float] | None = None
    median: Argument = None
    sigma: Argument = None
    mean: Argument = None
    sd: Argument = None
    alpha: Argument = None
    beta: Argument = None
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Return the prior, or raise `ValueError` if its family is unknown or its arguments are wrong."""
        known = [*DISTRIBUTIONS, ANY_YEAR]
        if self.distribution not in known:
            raise ValueError(
                f"unknown distribution '{self.distribution}'. {suggest(self.distribution, known)}"
            )
        needed = set(self.arguments)
        given = self.model_fields_set - {"distribution", "reason", "value"}
        if needed - given or given - needed - {"lower", "upper"}:
            takes = " and ".join(self.arguments) if self.arguments else "only lower and upper"
            raise ValueError(
                f"a {self.distribution} prior takes {takes}, but has {', '.join(sorted(given)) or 'none'}"
            )
        for key, value in self.arguments.items():
            signed = self.distribution == "uniform" or (self.distribution, key) == ("normal", "mean")
            if not signed and not isinstance(value, str) and value <= 0:
                raise ValueError(f"{key} is {value:g}; make it positive")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("lower must be less than upper")
        return self

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that the prior's family takes, in order, each a number or a parameter's name."""
        keys = () if self.distribution == ANY_YEAR else DISTRIBUTIONS[self.distribution].arguments
        return {key: getattr(self, key) for key in keys}

    @property
    def parents(self) -> list[str]:
        """The names of the parameters that the prior's arguments refer to: its hyperparameters."""
        return [value for value in self.arguments.values() if isinstance(value, str)]

    def within(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the ends of the prior's support, cut to a parameter's range from `lower` to `upper`."""
        support = (
            DISTRIBUTIONS[self.distribution].support if self.distribution in DISTRIBUTIONS else REAL_LINE
        )
        stated_lower = -np.inf if self.lower is None else self.lower
        stated_upper = np.inf if self.upper is None else self.upper
        return max(support[0], lower, stated_lower), min(support[1], upper, stated_upper)


@dataclass(frozen=True)
class Variable:
    """An inferred parameter.

    Attributes
    ----------
    name, prior
        Its name and its prior.
    lower, upper
        Its range, to which the prior is truncated.
    along, size
        The dimension that it runs along, if any, such as "year", and its number of values.
    """

    name: str
    prior: Prior
    lower: float
    upper: float
    along: str | None = None
    size: int = 1

    @cached_property
    def is_cut(self) -> bool:
        """Whether the variable's range truncates its prior, which must then be renormalised."""
        uniform = self.prior.distribution == "uniform"
        whole = (self.prior.lower, self.prior.upper) if uniform else self._family.support
        return (self.lower, self.upper) != whole

    @cached_property
    def parents(self) -> list[str]:
        """The names of its prior's hyperparameters. They are kept, since every move asks for them."""
        return self.prior.parents

    @cached_property
    def is_logit(self) -> bool:
        """Whether the variable's position is the logit of its value, scaled to its range."""
        return self.prior.distribution in ("beta", "uniform")

    @cached_property
    def is_logarithm(self) -> bool:
        """Whether the variable's position is the logarithm of its value."""
        return self.lower >= 0 and not self.is_logit

    @cached_property
    def is_normal_in_position(self) -> bool:
        """Whether the prior of the variable's position is normal, before any truncation."""
        return self.prior.distribution == ("lognormal" if self.is_logarithm else "normal")

    def draw(self, parents: Values, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Draw values of shape (n, size) from the truncated prior, by inverting its distribution function.

        `parents` holds the hyperparameters that the prior names, each of shape (n,).
        """
        low, high = self._cdf_at_ends(parents)
        levels = low + (high - low) * rng.random(shape)
        return np.asarray(self._family.quantile(levels, *self._arguments(parents)))

    def log_density(self, value: Floats, parents: Values) -> Floats:
        """Return the truncated prior's log density at each `value`, or -inf out of range. Shape (n, size).

        `parents` holds the hyperparameters that the prior names, each of shape (n,).
        """
        density = self._family.log_density(value, *self._arguments(parents))
        if self.is_cut:
            density -= self.log_mass(parents) if self.parents else self._fixed_log_mass
        return np.where((value >= self.lower) & (value <= self.upper), density, -np.inf)

    def log_mass(self, parents: Values) -> Floats:
        """Return the log probability that the untruncated prior gives the range, given `parents`.

        They are its hyperparameters, each of shape (n,). With none, the result is one number.
        """
        low, high = self._cdf_at_ends(parents)
        return np.log(high - low)

    def from_position(self, position: Floats) -> Floats:
        """Map unconstrained positions to the variable's values.

        The map is a scaled logistic for a beta or uniform prior, the exponential for any other positive
        variable, and otherwise the identity.
        """
        if self.is_logit:
            return self.lower + (self.upper - self.lower) * special.expit(position)
        return np.exp(position) if self.is_logarithm else position

    def log_jacobian(self, position: Floats) -> Floats | float:
        """Return the log of the slope of `from_position` at each position."""
        if self.is_logit:
            distance = np.abs(position)
            return np.log(self.upper - self.lower) - distance - 2 * np.log1p(np.exp(-distance))
        return position if self.is_logarithm else 0.0

    def to_position(self, value: Floats) -> Floats:
        """Map the variable's values to unconstrained positions, by a logit, a logarithm or the identity."""
        if self.is_logit:
            fraction = (value - self.lower) / (self.upper - self.lower)
            return special.logit(np.clip(fraction, _JUST_ABOVE_ZERO, _JUST_BELOW_ONE))
        if self.is_logarithm:
            return np.log(np.maximum(value, _JUST_ABOVE_ZERO))
        return value

    @property
    def _family(self) -> Distribution:
        """The family of distributions that the variable's prior names."""
        return DISTRIBUTIONS[self.prior.distribution]

    @cached_property
    def _fixed_log_mass(self) -> Floats:
        """The log probability that the untruncated prior gives the range, if it has no hyperparameters."""
        return self.log_mass({})

    def _cdf_at_ends(self, parents: Values) -> tuple[Floats, Floats]:
        """Return the untruncated prior's distribution function at the lower and upper ends of the range.

        Each is a number, or has shape (n, 1) if the prior names hyperparameters, which `parents` holds.
        """
        cdf = self._family.cdf
        arguments = self._arguments(parents)
        return cdf(self.lower, *arguments), cdf(self.upper, *arguments)

    def _arguments(self, parents: Values) -> tuple[Any, ...]:
        """Return the prior's arguments in order: each a number, or its values in `parents` as (n, 1)."""
        given = self.prior.arguments.values()
        return tuple(
            parents[argument][:, None] if isinstance(argument, str) else argument for argument in given
        )


class _NormalColumns:
    """The columns of a position whose priors are normal and fixed, which can be evaluated all at once."""

    def __init__(self, variables: list[Variable], columns: Ints, bounds: Floats) -> None:
        """Take those `variables`, the indices of their k `columns`, and those columns' `bounds`, (2, k)."""
        sizes = [variable.size for variable in variables]
        centres = []
        sds = []
        for variable in variables:
            centre, sd = variable.prior.arguments.values()
            centres.append(np.log(centre) if variable.is_logarithm else centre)
            sds.append(sd)
        self._columns = columns
        self._bounds = bounds[:, :, None]
        self._centres = np.repeat(centres, sizes)[:, None]
        self._half_precisions = 0.5 / np.repeat(sds, sizes) ** 2
        log_masses = [variable.log_mass({}) for variable in variables]
        self._log_constant = np.dot(sizes, np.log(sds) + LOG_SQRT_TWO_PI + log_masses)

    def log_density(self, position: Floats) -> Floats:
        """Return these columns' joint log density, (n,), at whole positions, (n, size); -inf out of range."""
        by_column = position.T[self._columns]
        in_range = ((by_column >= self._bounds[0]) & (by_column <= self._bounds[1])).all(axis=0)
        log_density = -(self._half_precisions @ (by_column - self._centres) ** 2) - self._log_constant
        return np.where(in_range, log_density, -np.inf)


class Space:
    """The joint prior of the inferred parameters, and their map to the samplers' unconstrained positions.

    Attributes
    ----------
    variables
        The parameters, each after those that its prior names.
    columns
        The slice of a position that each one takes, by name.
    size
        The length of a position.
    """

    def __init__(self, variables: list[Variable]) -> None:
        """Give each variable its columns of a position, in order. Hyperparameters must come first."""
        self.variables = variables
        ends = np.cumsum([variable.size for variable in variables])
        self.columns = {
            variable.name: slice(end - variable.size, end)
            for variable, end in zip(variables, ends, strict=True)
        }
        self.size = int(ends[-1]) if variables else 0
        self._by_name = {variable.name: variable for variable in variables}

    def __iter__(self) -> Iterator[Variable]:
        """Iterate over the variables, each after those that its prior names."""
        return iter(self.variables)

    def draw(self, n: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw `n` parameter sets from the joint prior, as arrays of shape (n,) or (n, k), by name."""
        return self._draw_missing({}, n, rng)

    def adapt(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Extend parameter sets from a shorter timeline to this one, drawing each new year from its prior."""
        return self._draw_missing(values, batch_size(values), rng)

    def cut(self, values: Values) -> dict[str, Floats]:
        """Cut parameter sets from a longer timeline down to this one, by dropping their later years."""
        return {
            each.name: values[each.name][:, : each.size] if each.along else values[each.name] for each in self
        }

    @np.errstate(over="ignore")
    def values(self, position: Floats) -> dict[str, Floats]:
        """Map unconstrained positions, of shape (n, size), to named parameters of shape (n,) or (n, k)."""
        return {variable.name: self._value(variable.name, position) for variable in self}

    def position(self, values: Values) -> Floats:
        """Map a batch of named parameters to unconstrained positions, of shape (n, size)."""
        return np.hstack(
            [variable.to_position(values[variable.name].reshape(-1, variable.size)) for variable in self]
        )

    @property
    def bounds(self) -> Floats:
        """The least and the greatest position that each column can have. Shape (2, size)."""
        blocks = []
        for variable in self:
            ends = np.repeat([[variable.lower], [variable.upper]], variable.size, axis=1)
            blocks.append(variable.to_position(ends))
        return np.hstack(blocks)

    def log_prior(self, position: Floats) -> Floats:
        """Return the joint prior's log density at unconstrained positions of shape (n, size). Shape (n,).

        It includes the Jacobian of the map to values, and is -inf wherever it is not finite.
        """
        with np.errstate(all="ignore"):
            total = self._normal_columns.log_density(position)
            for variable in self:
                if not _is_fixed_normal(variable):
                    total += self._log_density(variable, position)
        return np.where(np.isfinite(total), total, -np.inf)

    @property
    def pools(self) -> Callable[[Floats], tuple[Floats, Floats]] | None:
        """A function from positions to each column's hierarchical mean and SD, or None with no hierarchy.

        The samplers standardise by them, which is the non-centred parameterisation.
        """
        return self._hierarchical_moments if any(variable.prior.parents for variable in self) else None

    @cached_property
    def pooled(self) -> list[Variable]:
        """The variables whose positions are normal, before truncation, given top-level hyperparameters."""
        top_level = {variable.name for variable in self if not variable.prior.parents}
        pooled = []
        for variable in self:
            parents = set(variable.prior.parents)
            if variable.is_normal_in_position and parents and parents <= top_level:
                pooled.append(variable)
        return pooled

    def pool(self, variable: Variable, position: Floats) -> tuple[Floats, Floats]:
        """Return the prior mean and SD of a hierarchical (`pooled`) variable's positions, each (n, 1).

        Its hyperparameters are read from `position`, of shape (n, size).
        """
        arguments = []
        for argument in variable.prior.arguments.values():
            if isinstance(argument, str):
                arguments.append(self._value(argument, position)[:, None])
            else:
                arguments.append(np.full((len(position), 1), argument))
        centre, spread = arguments
        if variable.is_logarithm:
            centre = np.log(centre)
        return centre, spread

    @cached_property
    def _normal_columns(self) -> _NormalColumns:
        """The part of the prior that most columns share the form of."""
        variables = list(filter(_is_fixed_normal, self))
        is_normal = [_is_fixed_normal(variable) for variable in self]
        columns = np.flatnonzero(np.repeat(is_normal, [variable.size for variable in self]))
        return _NormalColumns(variables, columns, self.bounds[:, columns])

    def _value(self, name: str, position: Floats) -> Floats:
        """Return one parameter's values, of shape (n,) or (n, k), at positions of shape (n, size)."""
        variable = self._by_name[name]
        columns = self.columns[name]
        return variable.from_position(position[:, columns if variable.along else columns.start])

    def _log_density(self, variable: Variable, position: Floats) -> Floats:
        """Return the log prior, (n,), of one variable's columns given its parents', at whole positions."""
        own = position[:, self.columns[variable.name]]
        if variable.is_normal_in_position and not variable.is_cut:
            centre, spread = self.pool(variable, position)
            offsets = own - centre
            squares = np.einsum("ij,ij->i", offsets, offsets) / spread[:, 0] ** 2
            return -squares / 2 - variable.size * (np.log(spread[:, 0]) + LOG_SQRT_TWO_PI)
        parents = {name: self._value(name, position) for name in variable.parents}
        log_density = variable.log_density(variable.from_position(own), parents) + variable.log_jacobian(own)
        return log_density.sum(axis=1)

    def _hierarchical_moments(self, position: Floats) -> tuple[Floats, Floats]:
        """Return each column's prior mean and SD given its hyperparameters, or 0 and 1 if it is not pooled.

        Both have the shape of `position`, (n, size). They come from columns that are not pooled themselves,
        so standardising by them can be undone.
        """
        centre = np.zeros(position.shape)
        spread = np.ones(position.shape)
        for variable in self.pooled:
            columns = self.columns[variable.name]
            centre[:, columns], spread[:, columns] = self.pool(variable, position)
        return centre, spread

    def _draw_missing(
        self, known: Mapping[str, Floats], n: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return `n` whole parameter sets, keeping the `known` values and drawing the rest from the prior.

        A known parameter with too few columns, such as years, has the later ones drawn.
        """
        values: dict[str, Floats] = {}
        for variable in self:
            given = known[variable.name].reshape(n, -1) if variable.name in known else np.empty((n, 0))
            drawn = variable.draw(values, (n, variable.size - given.shape[1]), rng)
            values[variable.name] = _squeeze_scalar(variable, np.hstack([given, drawn]))
        return values


def _is_fixed_normal(variable: Variable) -> bool:
    """Say whether the prior of a variable's position is normal, before truncation, and names no parameter."""
    return variable.is_normal_in_position and not variable.parents


def _squeeze_scalar(variable: Variable, columns: Floats) -> Floats:
    """Return a variable's `columns`, of shape (n, size), as shape (n,) if it runs along no dimension."""
    return columns if variable.along else columns[:, 0]
