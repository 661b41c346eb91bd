"""One transmission model for the weekly or monthly counts of a few regions.

The regions share the model's biology. Each has its own level of transmission, first infections, infection
from outside, background and weather. A parameter that the model pools over years, such as the year's
multiplier or shift, is the whole's for that year times, or plus, the region's own departure from it. The
wandering within a season is common to all: departures in the shift fit Korea's provinces better than
departures in that, and cost the sampler a fraction as much.

To the samplers this is one problem, whose series is the regions' laid end to end.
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

_OWN_BESIDES_TUNERS = ("outside", "background")
_TIMING = {
    "shift_sd": Prior(
        distribution="lognormal", median=8, sigma=0.7, reason="Seasons differ by two days to a month."
    ),
    "shift": Prior(
        distribution="normal", mean=0, sd="shift_sd", reason="A region's season can come before another's."
    ),
}


def check_model(model: Model) -> None:
    """Refuse a model that has no level for each region to have its own of."""
    simulator = model.simulator
    if not simulator.tuners or simulator.feeds_on_counts or simulator.tuners[0] not in model.priors:
        raise InputError(
            f"{model.name} cannot be fitted jointly: that needs a model that infers its level of "
            "transmission and runs free of the counts. Use dde-open or dde-closed, or leave out --joint."
        )


def with_timing(model: Model) -> Model:
    """The model with a pooled yearly `shift`, if it can have one and gives it no value or prior."""
    if "shift" not in model.simulator.parameters or "shift" in model.priors or model.fixed.get("shift"):
        return model
    fixed = {name: value for name, value in model.fixed.items() if name != "shift"}
    return load_model(replace(model, fixed=fixed, priors=model.priors | _TIMING))


def own_name(name: str, region: int) -> str:
    """What the samplers call one region's parameter."""
    return f"{name}_of_{region}"


def departure_name(name: str) -> str:
    """What the regions' departures from a yearly parameter are called, and likewise their spread."""
    return f"regional_{name}"


class JointProblem(Problem):
    """Some `regions`, each a problem of the same model on the same periods.

    Attributes
    ----------
    own
        The parameters that each region has for itself.
    yearly
        Those that regions depart from year by year, each with the name of its spread. Departures run
        through the regions within each year, so that a new year's go at the end.
    """

    def __init__(self, regions: Sequence[Problem], source: str) -> None:
        self.regions, first = list(regions), regions[0]
        self.model, self.weather = first.model, None
        wanted = (*(first.simulator.tuners or ()), *_OWN_BESIDES_TUNERS)
        self.own = [name for name in self.model.priors if name in wanted]
        spreads = {v.name: v.prior.sigma or v.prior.sd for v in first.space.pooled if v.along == "year"}
        self.yearly = {name: spread for name, spread in spreads.items() if isinstance(spread, str)}
        self.space = Space([joint for variable in first.space for joint in self._variables(variable)])
        self.simulator: Any = _EndToEnd(self)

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
        each = [region.digests for region in self.regions]
        return {part: hashlib.sha256("".join(d[part] for d in each).encode()).hexdigest() for part in each[0]}

    def until(self, size: int) -> "JointProblem":
        return JointProblem([region.until(size) for region in self.regions], self.cases.source)

    def continued(self, size: int) -> "JointProblem":
        """The same regions through `size` periods, for the sake of the new years' priors."""
        return JointProblem([region.extended(size, None) for region in self.regions], self.cases.source)

    def of_region(self, values: Values, region: int) -> dict[str, Floats]:
        """One region's parameters, as its own model names them.

        A yearly parameter's spread becomes that of the whole's and the departure together, which is what
        a new year of this region alone is drawn with.
        """
        own = {
            name: values[own_name(name, region) if name in self.own else name] for name in self.model.priors
        }
        for name, spread in self.yearly.items():
            departure = values[departure_name(name)][:, region :: len(self.regions)]
            multiplies = self.model.priors[name].distribution == "lognormal"
            own[name] = own[name] * departure if multiplies else own[name] + departure
            own[spread] = np.hypot(values[spread], values[departure_name(spread)])
        return own

    def _variables(self, variable: Variable) -> list[Variable]:
        name, prior = variable.name, variable.prior
        if name in self.own:
            return [replace(variable, name=own_name(name, at)) for at in range(len(self.regions))]
        if name in self.yearly.values():
            return [variable, replace(variable, name=departure_name(name))]
        if name not in self.yearly:
            return [variable]
        multiplies = prior.distribution == "lognormal"
        centred = (1.0 if multiplies else 0.0, departure_name(self.yearly[name]))
        stated = dict(zip(prior.arguments, centred, strict=True)) | {"lower": None, "upper": None}
        lower, size = 0.0 if multiplies else -np.inf, variable.size * len(self.regions)
        departures = Variable(
            departure_name(name), prior.model_copy(update=stated), lower, np.inf, "year", size
        )
        return [variable, departures]


class _EndToEnd:
    """What the samplers ask of a simulator, answered by each region's in turn."""

    def __init__(self, joint: JointProblem) -> None:
        self._joint, first, regions = joint, joint.regions[0].simulator, range(len(joint.regions))
        self.parameters = {
            *first.parameters,
            *map(departure_name, joint.yearly),
            *(own_name(name, at) for name in joint.own for at in regions),
        }
        self.competing = [
            [[own_name(name, at) if name in joint.own else name for name in side] for side in pair]
            for pair in first.competing
            for at in regions
        ]

    def expected(self, values: Values) -> Floats:
        joint = self._joint
        return np.hstack(
            [each.simulator.expected(joint.of_region(values, at)) for at, each in enumerate(joint.regions)]
        )
