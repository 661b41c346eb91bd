"""One transmission model for the weekly or monthly counts of a few regions.

The regions share the model's biology. Each has its own level of transmission, first infections, infection
from outside, background and weather. A parameter that the model pools over years, such as the year's
multiplier or shift, is the common value for that year times, or plus, the region's departure from it. The
wandering within a season is common to all: departures in the shift fit Korea's provinces better than
departures in that, and cost the sampler a fraction as much.

To the samplers this is one problem, whose series is the regions' series laid end to end.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.series import Cases
from vivax_bayes.specification.incomplete import Incomplete
from vivax_bayes.specification.model import Model, load_model
from vivax_bayes.specification.priors import Prior, Space, Variable
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

# Each region has its own value of these, as of the parameters that set the simulator's level of transmission.
_ALWAYS_LOCAL = ("outside", "background")
_SHIFT_PRIORS = {
    "shift_sd": Prior(
        distribution="lognormal", median=8, sigma=0.7, reason="Seasons differ by two days to a month."
    ),
    "shift": Prior(
        distribution="normal", mean=0, sd="shift_sd", reason="A region's season can come before another's."
    ),
}


def check_model(model: Model) -> None:
    """Raise an InputError unless a model can be fitted to several regions together.

    It must infer a level of transmission, which each region can then have its own value of, and its
    simulator must not be driven by the observed counts.
    """
    simulator = model.simulator
    if not simulator.tuners or simulator.feeds_on_counts or simulator.tuners[0] not in model.priors:
        raise InputError(
            f"{model.name} cannot be fitted jointly: that needs a model that infers its level of "
            "transmission and runs free of the counts. Use dde-open or dde-closed, or leave out --joint."
        )


def with_yearly_shift(model: Model) -> Model:
    """Return the model with a prior for a yearly `shift` of the season, in days, pooled over the years.

    It is returned unchanged if its simulator has no shift, or the shift has a prior or a non-zero value.
    """
    if "shift" not in model.simulator.parameters or "shift" in model.priors or model.fixed.get("shift"):
        return model
    fixed = {name: value for name, value in model.fixed.items() if name != "shift"}
    return load_model(replace(model, fixed=fixed, priors=model.priors | _SHIFT_PRIORS))


def local_name(name: str, region: int) -> str:
    """Return the joint model's name for parameter `name` in region number `region`, as ``beta_hv_of_0``."""
    return f"{name}_of_{region}"


def departure_name(name: str) -> str:
    """Return the joint model's name for the regions' departures from a yearly parameter, or for their SD."""
    return f"regional_{name}"


class JointProblem(Problem):
    """Several regions' inference problems, of one model on the same periods, joined into one.

    Attributes
    ----------
    regions
        Each region's problem.
    local
        The names of the local parameters, of which each region has a separate value.
    yearly
        The parameters that regions depart from year by year, each with the name of its SD between years.
        Departures run through the regions within each year, so that a new year's go at the end.
    """

    def __init__(self, regions: Sequence[Problem], source: str) -> None:
        """Join the regions' problems: build their joint prior, and lay their counts end to end.

        `source` is the name of the counts' file, for messages.
        """
        first = regions[0]
        self.regions = list(regions)
        self.model = first.model
        self.weather = None
        local = (*(first.simulator.tuners or ()), *_ALWAYS_LOCAL)
        self.local = [name for name in self.model.priors if name in local]
        self.yearly: dict[str, str] = {}
        for variable in first.space.pooled:
            sd = variable.prior.sigma or variable.prior.sd
            if variable.along == "year" and isinstance(sd, str):
                self.yearly[variable.name] = sd
        self.space = Space([joint for variable in first.space for joint in self._joint_variables(variable)])
        self.simulator: Any = _ConcatenatedSimulator(self)

        counts = np.concatenate([each.cases.counts for each in regions])
        reported = np.vstack(
            [np.column_stack([each.incomplete.share, each.incomplete.cv]) for each in regions]
        )
        self.cases = Cases(first.cases.periods.resized(counts.size), counts, source, reported=reported)
        self.incomplete = Incomplete.of(self.cases)
        self.scored = np.concatenate([each.scored for each in regions])
        self.observed = counts[self.scored]

    @property
    def digests(self) -> dict[str, str]:
        """For each input that a region's problem fingerprints, one SHA-256 of all the regions' digests."""
        by_region = [region.digests for region in self.regions]
        return {
            part: hashlib.sha256("".join(digests[part] for digests in by_region).encode()).hexdigest()
            for part in by_region[0]
        }

    @property
    def mean_parameters(self) -> set[str]:
        """The names of the joint parameters on which `expected` can depend."""
        return self.simulator.parameters | self.regions[0].mean_parameters

    def expected(self, values: Values) -> Floats:
        """Return the expected counts of all regions, end to end, for draws of the joint parameters.

        The result has shape (draws, regions × periods).
        """
        return np.hstack(
            [region.expected(self.of_region(values, index)) for index, region in enumerate(self.regions)]
        )

    def until(self, size: int) -> "JointProblem":
        """Return the joint problem with each region's counts cut to their first `size` periods."""
        return JointProblem([region.until(size) for region in self.regions], self.cases.source)

    def continued(self, size: int) -> "JointProblem":
        """Return the joint problem with each region extended to `size` periods, so new years have priors."""
        return JointProblem([region.extended(size, None) for region in self.regions], self.cases.source)

    def of_region(self, values: Values, region: int) -> dict[str, Floats]:
        """Extract one region's parameters from draws of the joint model.

        Parameters
        ----------
        values
            The joint model's parameters by name, with draws along the first axis.
        region
            The region's index.

        Returns
        -------
        dict
            The parameters as the single-region model names them. A yearly one combines the common value with
            the region's departure. Its SD becomes that of the two together, which is what a new year of
            this region alone is drawn with.
        """
        result = {}
        for name in self.regions[0].space.columns:
            result[name] = values[local_name(name, region) if name in self.local else name]
        for name, sd_name in self.yearly.items():
            departure = values[departure_name(name)][:, region :: len(self.regions)]
            if self.model.priors[name].distribution == "lognormal":
                result[name] = result[name] * departure
            else:
                result[name] = result[name] + departure
            result[sd_name] = np.hypot(values[sd_name], values[departure_name(sd_name)])
        return result

    def _joint_variables(self, variable: Variable) -> list[Variable]:
        """Return the joint model's variables that stand for one `variable` of the single-region model.

        A local one becomes a copy for each region. A yearly one is joined by the regions' departures from
        it, and its SD by the SD of those departures. Any other is shared as it is.
        """
        name = variable.name
        prior = variable.prior
        if name in self.local:
            return [replace(variable, name=local_name(name, region)) for region in range(len(self.regions))]
        if name in self.yearly.values():
            return [variable, replace(variable, name=departure_name(name))]
        if name not in self.yearly:
            return [variable]
        multiplies = prior.distribution == "lognormal"
        centre = 1.0 if multiplies else 0.0
        lower = 0.0 if multiplies else -np.inf
        arguments = dict(zip(prior.arguments, (centre, departure_name(self.yearly[name])), strict=True))
        departure_prior = prior.model_copy(update=arguments | {"lower": None, "upper": None})
        size = variable.size * len(self.regions)
        return [variable, Variable(departure_name(name), departure_prior, lower, np.inf, "year", size)]


class _ConcatenatedSimulator:
    """What the samplers ask about a simulator, its `parameters` and `competing` pairs, for all regions."""

    composition = None  # a region's factors are partly shared with the others, so their shares get no map

    def __init__(self, joint: JointProblem) -> None:
        """List a joint problem's parameters, and restate each competing pair of groups for every region."""
        first = joint.regions[0].simulator
        regions = range(len(joint.regions))
        self.parameters = {
            *first.parameters,
            *map(departure_name, joint.yearly),
            *(local_name(name, region) for name in joint.local for region in regions),
        }
        self.competing = []
        for pair in first.competing:
            for region in regions:
                renamed = {name: local_name(name, region) for name in joint.local}
                self.competing.append([[renamed.get(name, name) for name in side] for side in pair])
