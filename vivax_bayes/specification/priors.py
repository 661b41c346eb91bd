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

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import suggest
from vivax_bayes._toml import Settings
from vivax_bayes.specification.distributions import DISTRIBUTIONS, Distribution
from vivax_bayes.transmission.simulator import Values, batch_size

_ANY = (-np.inf, np.inf)
ANY_YEAR = "any-year"
Argument = float | str | None


class Prior(Settings):
    """One prior. An argument may name another parameter, which pools this one's values.

    `value` is what `simulate` uses in place of the parameter's default.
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
        known = [*DISTRIBUTIONS, ANY_YEAR]
        if self.distribution not in known:
            raise ValueError(
                f"unknown distribution '{self.distribution}'. {suggest(self.distribution, known)}"
            )
        needed, given = set(self.arguments), self.model_fields_set - {"distribution", "reason", "value"}
        if needed - given or given - needed - {"lower", "upper"}:
            takes = " and ".join(self.arguments) or "only lower and upper"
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
        """The distribution's own arguments, in order."""
        keys = () if self.distribution == ANY_YEAR else DISTRIBUTIONS[self.distribution].arguments
        return {key: getattr(self, key) for key in keys}

    @property
    def parents(self) -> list[str]:
        """The parameters that its arguments name."""
        return [value for value in self.arguments.values() if isinstance(value, str)]

    def within(self, lower: float, upper: float) -> tuple[float, float]:
        """Where the prior is positive, for a parameter of that range."""
        low, high = DISTRIBUTIONS[self.distribution].support if self.distribution in DISTRIBUTIONS else _ANY
        return (
            max(low, lower, -np.inf if self.lower is None else self.lower),
            min(high, upper, np.inf if self.upper is None else self.upper),
        )


@dataclass(frozen=True)
class Variable:
    """An inferred parameter: its prior, its range, and its length if it runs `along` a dimension."""

    name: str
    prior: Prior
    lower: float
    upper: float
    along: str | None = None
    size: int = 1

    @property
    def is_cut(self) -> bool:
        """Whether the range removes part of the distribution."""
        uniform = self.prior.distribution == "uniform"
        whole = (self.prior.lower, self.prior.upper) if uniform else self._family.support
        return (self.lower, self.upper) != whole

    def draw(self, parents: Values, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Values from the prior."""
        low, high = self._cdf_at_ends(parents)
        levels = low + (high - low) * rng.random(shape)
        return np.asarray(self._family.quantile(levels, *self._arguments(parents)))

    def log_density(self, value: Floats, parents: Values) -> Floats:
        """The prior's log density at values of shape (n, size)."""
        density = self._family.log_density(value, *self._arguments(parents))
        if self.is_cut:
            density -= self._log_mass(parents) if self.prior.parents else self._fixed_log_mass
        return np.where((value >= self.lower) & (value <= self.upper), density, -np.inf)

    def from_position(self, position: Floats) -> tuple[Floats, Floats | float]:
        """The value, and the log Jacobian."""
        if self.prior.distribution in ("beta", "uniform"):
            width = self.upper - self.lower
            jacobian = np.log(width) + special.log_expit(position) + special.log_expit(-position)
            return self.lower + width * special.expit(position), jacobian
        return (np.exp(position), position) if self.lower >= 0 else (position, 0.0)

    def to_position(self, value: Floats) -> Floats:
        """The inverse of `from_position`."""
        if self.prior.distribution in ("beta", "uniform"):
            return special.logit(np.clip((value - self.lower) / (self.upper - self.lower), 1e-300, 1 - 1e-16))
        return np.log(np.maximum(value, 1e-300)) if self.lower >= 0 else value

    @property
    def _family(self) -> Distribution:
        return DISTRIBUTIONS[self.prior.distribution]

    @cached_property
    def _fixed_log_mass(self) -> Floats:
        return self._log_mass({})

    def _log_mass(self, parents: Values) -> Floats:
        """How much of the whole distribution lies in the range."""
        low, high = self._cdf_at_ends(parents)
        return np.log(high - low)

    def _cdf_at_ends(self, parents: Values) -> tuple[Floats, Floats]:
        cdf, arguments = self._family.cdf, self._arguments(parents)
        return cdf(self.lower, *arguments), cdf(self.upper, *arguments)

    def _arguments(self, parents: Values) -> tuple[Any, ...]:
        given = self.prior.arguments.values()
        return tuple(parents[a][:, None] if isinstance(a, str) else a for a in given)


class Space:
    """The joint prior of some variables, each listed after those that it names."""

    def __init__(self, variables: list[Variable]) -> None:
        self.variables = variables
        ends = np.cumsum([variable.size for variable in variables])
        self.columns = {v.name: slice(end - v.size, end) for v, end in zip(variables, ends, strict=True)}
        self.size = int(ends[-1]) if variables else 0

    def __iter__(self) -> Iterator[Variable]:
        return iter(self.variables)

    def draw(self, n: int, rng: np.random.Generator) -> dict[str, Floats]:
        """`n` parameter sets from the prior."""
        return self._complete({}, n, rng)

    def adapt(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Carry values from a shorter timeline to this one, drawing each new year from its prior."""
        return self._complete(values, batch_size(values), rng)

    def values(self, position: Floats) -> dict[str, Floats]:
        """Named parameters, from positions of shape (n, size)."""
        return {v.name: _shaped(v, v.from_position(position[:, self.columns[v.name]])[0]) for v in self}

    def position(self, values: Values) -> Floats:
        """The inverse of `values`."""
        return np.hstack([v.to_position(values[v.name].reshape(-1, v.size)) for v in self])

    @property
    def bounds(self) -> Floats:
        """The least and the greatest position that each column can have. Shape (2, size)."""
        return np.hstack([v.to_position(np.repeat([[v.lower], [v.upper]], v.size, axis=1)) for v in self])

    def log_prior(self, position: Floats) -> Floats:
        """The prior's log density over positions. Shape (n,)."""
        total, parents = np.zeros(len(position)), dict[str, Floats]()
        with np.errstate(all="ignore"):
            for variable in self:
                value, jacobian = variable.from_position(position[:, self.columns[variable.name]])
                total += (variable.log_density(value, parents) + jacobian).sum(axis=1)
                parents[variable.name] = value[:, 0]
        return np.where(np.isfinite(total), total, -np.inf)

    @property
    def pools(self) -> Callable[[Floats], tuple[Floats, Floats]] | None:
        """What the samplers standardise pooled parameters by, if there are any."""
        return self._pools if any(variable.prior.parents for variable in self) else None

    @cached_property
    def pooled(self) -> list[Variable]:
        """The variables whose positions are normal about what unpooled ones say, if they are not cut."""
        roots = {v.name for v in self if not v.prior.parents}
        return [
            v
            for v in self
            if v.prior.distribution == ("lognormal" if v.lower >= 0 else "normal")
            and v.prior.parents
            and roots >= set(v.prior.parents)
        ]

    def pool(self, variable: Variable, position: Floats) -> tuple[Floats, Floats]:
        """The centre and spread of a `pooled` variable's positions, each of shape (n, 1)."""
        named = {v.name: v for v in self}
        centre, spread = (
            named[a].from_position(position[:, self.columns[a]])[0]
            if isinstance(a, str)
            else np.full((len(position), 1), a)
            for a in variable.prior.arguments.values()
        )
        return np.log(centre) if variable.lower >= 0 else centre, spread

    def _pools(self, position: Floats) -> tuple[Floats, Floats]:
        """The centre and spread that each column has from other columns: 0 and 1 if it is not pooled.

        They come from columns that are not pooled themselves, so standardising by them can be undone.
        """
        centre, spread = np.zeros(position.shape), np.ones(position.shape)
        for variable in self.pooled:
            columns = self.columns[variable.name]
            centre[:, columns], spread[:, columns] = self.pool(variable, position)
        return centre, spread

    def _complete(self, known: Mapping[str, Floats], n: int, rng: np.random.Generator) -> dict[str, Floats]:
        values: dict[str, Floats] = {}
        for variable in self:
            have = known[variable.name].reshape(n, -1) if variable.name in known else np.empty((n, 0))
            fresh = variable.draw(values, (n, variable.size - have.shape[1]), rng)
            values[variable.name] = _shaped(variable, np.hstack([have, fresh]))
        return values


def _shaped(variable: Variable, columns: Floats) -> Floats:
    return columns if variable.along else columns[:, 0]
