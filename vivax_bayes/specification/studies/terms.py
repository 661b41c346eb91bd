"""Studies joined to a model: each one's term in the log-likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError, suggest
from vivax_bayes._threads import map_chunks
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.priors import Space
from vivax_bayes.specification.studies.file import Scale, Study, place_of
from vivax_bayes.specification.studies.likelihoods import SCALE_RANGES, BinomialResult, NormalResult, to_scale
from vivax_bayes.transmission.simulator import Parameter, Quantity, Simulator, Values, batch_size, rows

_MAX_BIAS_SD = 5.0  # on the log or logit scale, a factor of 150; a larger figure is surely a percentage
_DIFFERENCE_STEP = 0.05  # of a study's SD; large enough that a second difference is not rounding
_MIN_INFORMATION = 1e-6  # of a study's precision; keeps a Newton step finite where its likelihood is flat


@dataclass(frozen=True, eq=False)
class StudyTerm:
    """One study, joined to a model on a timeline.

    Attributes
    ----------
    study, result, scale
        The study, the distribution of its result, and the scale on which that takes the true value.
    columns
        The elements of the quantity whose mean was measured, or None if it is a single number.
    is_derived
        Whether the simulator must derive the quantity from the parameters.
    meaning
        What the quantity is, in words.
    """

    study: Study
    result: BinomialResult | NormalResult
    scale: Scale
    columns: Ints | None
    is_derived: bool
    meaning: str


class StudyTerms:
    """The studies of a problem, as functions of a batch of n parameter sets. There are k of them."""

    def __init__(self, studies: Sequence[Study], model: Model, simulator: Simulator, space: Space) -> None:
        """Join studies to a model, its simulator and its prior; raise `InputError` if one does not apply."""
        self.terms = [_join(study, model, simulator, space) for study in studies]
        self._simulator = simulator
        self._model_name = model.name

    def measured(self, values: Values) -> Floats:
        """Return the true value of what each study measured, or NaN where a solve fails. Shape (n, k)."""

        def measure_piece(members: slice) -> Floats:
            """Return the true values for a slice of the batch."""
            piece = rows(values, members)
            return np.column_stack([self._measure(term, piece) for term in self.terms]).astype(float)

        return map_chunks(measure_piece, batch_size(values))

    def on_scale(self, values: Values) -> Floats:
        """Return what `measured` does, with each column on its study's scale. Shape (n, k)."""
        pairs = zip(self.terms, self.measured(values).T, strict=True)
        return np.column_stack([to_scale(column, term.scale) for term, column in pairs])

    def pointwise(self, on_scale: Floats) -> Floats:
        """Return each study's log-likelihood, from true values on their scales. Both have shape (n, k)."""
        pairs = zip(self.terms, on_scale.T, strict=True)
        with np.errstate(all="ignore"):
            return np.column_stack([term.result.log_likelihood(column) for term, column in pairs])

    def information(self, on_scale: Floats) -> Floats:
        """Return the negated curvature of each study's log-likelihood along its scale. Shape (n, k)."""
        step = _DIFFERENCE_STEP * self._sds
        bend = (
            2 * self.pointwise(on_scale) - self.pointwise(on_scale + step) - self.pointwise(on_scale - step)
        )
        return np.maximum(bend / step**2, _MIN_INFORMATION / self._sds**2)

    def residuals(self, on_scale: Floats) -> Floats:
        """Return two measures of how far each study's result is above one true value, of shape (k,).

        The first is the score over the `information`, as a Newton step needs. The second is the plain
        difference, which points the way better from afar. Shape (k, 2).
        """
        step = _DIFFERENCE_STEP * self._sds
        ahead, behind = self.pointwise(np.array([on_scale + step, on_scale - step]))
        newton = (ahead - behind) / (2 * step) / self.information(on_scale[None])[0]
        centres = np.array([term.result.centre for term in self.terms])
        return np.column_stack([newton, centres - on_scale])

    def _measure(self, term: StudyTerm, values: Values) -> Floats:
        """Return the true value of what one study measured. Shape (n,)."""
        name = term.study.variable
        if not term.is_derived:
            return values[name] if term.columns is None else values[name][:, term.columns].mean(axis=1)
        with np.errstate(all="ignore"):
            draws = self._simulator.derive_one(values, name, term.columns)
        if draws is None:  # a simulator derives some of its quantities only under certain priors
            raise InputError(
                f"{place_of(term.study)}: {self._model_name} does not estimate {name}. Choose a model that "
                "does, or remove the study."
            )
        return draws if term.columns is None else draws.mean(axis=1)

    @property
    def _sds(self) -> Floats:
        """The SD of each study's result on its scale. Shape (k,)."""
        return np.array([term.result.sd for term in self.terms])


def _join(study: Study, model: Model, simulator: Simulator, space: Space) -> StudyTerm:
    """Make a study's term for a model with this simulator and prior, or raise `InputError` with why not."""
    name = study.variable
    is_derived = name not in space.columns
    if is_derived and name not in simulator.quantities:
        if name in model.parameters:
            raise InputError(
                f"{place_of(study)}: {model.name} does not estimate {name} from these counts, so the study "
                f"cannot inform it. Give {name} a prior in the model's file, or remove the study."
            )
        advice = suggest(name, [*space.columns, *simulator.quantities])
        raise InputError(f"{place_of(study)}: {model.name} has no quantity '{name}'. {advice}")
    quantity = simulator.quantities[name] if is_derived else model.parameters[name]
    if name in model.pooling:  # a hyperparameter has no range but that of its prior
        variable = next(variable for variable in space if variable.name == name)
        quantity = replace(model.parameters[name], lower=variable.lower, upper=variable.upper)
    scale = study.scale or _default_scale(study, quantity)
    if scale != "linear" and study.bias_sd > _MAX_BIAS_SD:
        raise InputError(
            f"{place_of(study)}: bias_sd is on the {scale} scale, where {study.bias_sd:g} would leave "
            "nothing of the study. For subjects who may differ from ours by about 20%, write 0.2."
        )
    columns = _columns(study, quantity, simulator)
    return StudyTerm(study, _result(study, quantity, scale), scale, columns, is_derived, quantity.meaning)


def _default_scale(study: Study, quantity: Quantity) -> Scale:
    """Choose the logit for a share, the logarithm for another positive quantity, and else a linear scale.

    A derived quantity states no range. It is a share if its name says so, and positive if the study's
    interval is.
    """
    if isinstance(quantity, Parameter):
        if (quantity.lower, quantity.upper) == (0, 1):
            return "logit"
        return "log" if quantity.lower >= 0 else "linear"
    if "share" in study.variable.split("_"):
        return "logit"
    return "log" if study.lower is None or study.lower > 0 else "linear"


def _result(study: Study, quantity: Quantity, scale: Scale) -> BinomialResult | NormalResult:
    """Give the distribution of a study's result, or raise `InputError` if the quantity cannot have it."""
    described = f"{study.variable} ({quantity.meaning})"
    if study.events is not None and study.trials is not None:
        if scale != "logit":
            raise InputError(
                f"{place_of(study)}: events and trials measure a share, and {described} is not known to be "
                'one. Give estimate, lower and upper; or, if it is a share, add scale = "logit".'
            )
        return BinomialResult(study.events, study.trials, study.bias_sd)
    assert study.estimate is not None and study.lower is not None and study.upper is not None
    if _default_scale(study, quantity) == "logit" and not 0 <= study.estimate <= 1:
        raise InputError(
            f"{place_of(study)}: {described} lies between 0 and 1, and the estimate is {study.estimate:g}. "
            "Write 30% as 0.3."
        )
    least, greatest = SCALE_RANGES[scale]
    if study.lower <= least or study.upper >= greatest:
        raise InputError(
            f"{place_of(study)}: the interval {study.lower:g} to {study.upper:g} does not fit on the {scale} "
            f"scale, which lies strictly between {least:g} and {greatest:g}. Check it, or add "
            'scale = "linear".'
        )
    return NormalResult.of(study.estimate, study.lower, study.upper, scale, study.bias_sd)


def _columns(study: Study, quantity: Quantity, simulator: Simulator) -> Ints | None:
    """Give the indices of the elements of a quantity that a study measured, or None if it is one number.

    Raises `InputError` if the study names years or an element that the quantity lacks.
    """
    name = study.variable
    wanted = study.labels
    if quantity.along is None:
        if wanted is not None:
            raise InputError(
                f"{place_of(study)}: {name} is one number for all the fitted years. Remove "
                f"{'years' if study.years else 'the brackets'}, and allow for any difference with bias_sd."
            )
        return None
    labels = simulator.coords[quantity.along]
    if quantity.along != "year" and (wanted is None or study.years):
        raise InputError(
            f"{place_of(study)}: {name} has a value for each {quantity.along}. Name one, as "
            f'quantity = "{name}[{labels[0]}]", with no years.'
        )
    if wanted is None:
        return np.arange(labels.size)
    if not np.isin(wanted, labels).all():
        raise InputError(
            f"{place_of(study)}: it is of {study.years or study.quantity}, and the fit has {name} for "
            f"{labels[0]}-{labels[-1]}. Fit counts that cover it, or remove the study."
        )
    return np.flatnonzero(np.isin(labels, wanted))
