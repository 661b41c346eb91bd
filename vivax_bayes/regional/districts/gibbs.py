"""A Metropolis-within-Gibbs sampler for the districts' model, whose cost is linear in their number.

Each count's likelihood has a Gaussian approximation, which is adapted during the warm-up. Under it, a whole
walk can be drawn at once. Metropolis-Hastings then corrects for the *residual*, the exact log-likelihood
less the approximate one, so the approximation affects only the speed. Walks and hyperparameters are each
updated in two parameterisations, one that suits districts with many cases and one that suits those with
few (interweaving: Yu & Meng 2011). The moves of `jumps` carry each district between its modes.
"""

from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.regional.districts.gaussian_walks import GaussianWalks, steps_of
from vivax_bayes.regional.districts.jumps import shift_runs_of_years
from vivax_bayes.regional.districts.model import (
    DEGREES_OF_FREEDOM,
    DISTRICT,
    HYPERPRIORS,
    LAYERS,
    PROVINCE,
    START_SCALES,
    STEP_SCALES,
    WHOLE,
    WHOLE_START_SD,
    Districts,
)

# The Crank-Nicolson angle is uniform between these, in right angles, and is then capped at 1, which is an
# independent draw. Small angles free a walk from where the approximation fits badly.
_MIN_ANGLE = 0.15
_MAX_ANGLE = 1.5
_TARGET_ACCEPTANCE = 0.44  # the optimum for a random-walk proposal in one dimension
# The layers in the order of a sweep, each with the hyperparameters that are proposed jointly with its walks.
_NONCENTRED_UPDATES = {
    DISTRICT: ("district_step", "dispersion"),
    PROVINCE: ("province_step", "province_step"),
    WHOLE: (),
}


class _CanonicalNormal(NamedTuple):
    """Each count's approximate likelihood: ``exp(information × x - precision × x² / 2)`` at log mean x.

    Both arrays have shape (districts, years).
    """

    precision: Floats
    information: Floats


class GibbsSampler:
    """The state of one Markov chain, and the updates that change it in place.

    Attributes
    ----------
    walks
        For each layer (the whole, provinces, districts), its walks on the log scale. Shape (walks, years).
    hyperparameters, proposal_sds
        By name, the value of each of `HYPERPRIORS`, and the SD of a proposed change in its logarithm.
    approximation
        As `Districts.gaussian_approximation` returns it. Shape (3, districts, years).
    log_mean
        The log of each expected count, which is the sum of its three walks. Shape (districts, years).
    """

    def __init__(
        self,
        districts: Districts,
        walks: list[Floats],
        hyperparameters: Floats,
        proposal_sds: Floats,
        approximation: Floats,
        rng: np.random.Generator,
    ) -> None:
        """Set a chain's state, and draw the Student t mixing weights that go with it.

        Parameters
        ----------
        districts
            The counts, and each district's province.
        walks
            The walks of the whole, the provinces and the districts, each of shape (walks, years).
        hyperparameters, proposal_sds
            Values, and SDs of proposals on the log scale, in the order of `HYPERPRIORS`. Shape (6,).
        approximation
            The Gaussian approximation to the likelihood. Shape (3, districts, years).
        rng
            The source of all the chain's random numbers.
        """
        self.districts = districts
        self.walks = walks
        self.approximation = approximation
        self.rng = rng
        self.hyperparameters = dict(zip(HYPERPRIORS, hyperparameters, strict=True))
        self.proposal_sds = dict(zip(HYPERPRIORS, proposal_sds, strict=True))
        self.log_mean: Floats = np.sum(
            [walks[layer][districts.walk_index[layer]] for layer in LAYERS], axis=0
        )
        self._adaptation_rate = 0.0
        self._draw_mixing_weights()

    def newton_step(self) -> None:
        """Move each layer's walks toward the posterior mode, by at most 1 on the log scale.

        This does not leave the posterior invariant, and serves only to find a starting point.
        """
        for layer in LAYERS:
            dispersion = self.hyperparameters["dispersion"]
            self.approximation = self.districts.gaussian_approximation(self.log_mean, dispersion)
            self._canonical = self._canonical_parameters()
            self._add_to_walks(layer, np.clip(self._conditional(layer).mean - self.walks[layer], -1, 1))

    def sweep(self, adaptation_rate: float = 0.0) -> None:
        """Update every unknown of the chain once, in place.

        With an `adaptation_rate` above 0 (at most 1; for the warm-up only), the Gaussian approximation and
        the proposals' SDs are also adapted at that rate.
        """
        self._adaptation_rate = adaptation_rate
        if adaptation_rate:
            current = self.districts.gaussian_approximation(self.log_mean, self.hyperparameters["dispersion"])
            self.approximation = self.approximation + adaptation_rate * (current - self.approximation)
        self._canonical = self._canonical_parameters()
        self._residual = self._residual_at(self.log_mean)
        for layer, names in _NONCENTRED_UPDATES.items():
            conditional = self._conditional(layer)
            self._update_walks(layer, conditional)
            for name in names:
                conditional = self._update_noncentred(layer, name, conditional)
        self._resplit_with_parent(DISTRICT, self.districts.province)
        self._resplit_with_parent(PROVINCE, np.zeros(len(self.walks[PROVINCE]), int))
        self._update_scales_centred()
        self._update_district_jumps()
        self._draw_mixing_weights()

    def _step_precision(self, layer: int) -> Floats:
        """Return the prior precision of each step of a layer's walks, with the start as the first step.

        For districts it includes the Student t mixing weights. Shape (walks, years).
        """
        start_scale = WHOLE_START_SD if layer == WHOLE else self.hyperparameters[START_SCALES[layer]]
        precision = np.full(self.walks[layer].shape, self.hyperparameters[STEP_SCALES[layer]] ** -2)
        precision[:, 0] = start_scale**-2
        return precision * self._mixing_weights if layer == DISTRICT else precision

    def _conditional(self, layer: int) -> GaussianWalks:
        """Return the Gaussian approximation to the posterior of a layer's walks, given the other layers."""
        precision = self._canonical.precision
        information = self._canonical.information
        return GaussianWalks(
            self._step_precision(layer),
            self.districts.sum_by_walk(layer, precision),
            self.districts.sum_by_walk(layer, information - precision * self._other_layers(layer)),
        )

    def _canonical_parameters(self) -> _CanonicalNormal:
        """Return the precision and information of each count's normal likelihood, at the chain's dispersion.

        The more that counts scatter, the smaller both are. Each has shape (districts, years).
        """
        overdispersion = 1 + self.approximation[2] / self.hyperparameters["dispersion"]
        return _CanonicalNormal(
            self.approximation[0] / overdispersion, self.approximation[1] / overdispersion
        )

    def _residual_at(self, log_mean: Floats) -> Floats:
        """Return each count's exact log-likelihood less its Gaussian approximation, up to a constant.

        `log_mean` holds the logs of the expected counts. Both shapes are (districts, years).
        """
        precision = self._canonical.precision
        information = self._canonical.information
        exact = self.districts.log_likelihood(log_mean, self.hyperparameters["dispersion"])
        return exact - (information - precision / 2 * log_mean) * log_mean

    def _add_to_walks(self, layer: int, change: Floats) -> None:
        """Add `change`, of shape (walks, years), to a layer's walks, and update `log_mean`."""
        self.walks[layer] = self.walks[layer] + change
        self.log_mean = self.log_mean + change[self.districts.walk_index[layer]]

    def _update_walks(self, layer: int, conditional: GaussianWalks) -> None:
        """Update a layer's walks in place by a preconditioned Crank-Nicolson step (Cotter et al. 2013).

        Each walk is rotated by a random angle toward a fresh draw from `conditional`, the approximate
        posterior of the layer, and is accepted or rejected on its own.
        """
        walks = self.walks[layer]
        walk_index = self.districts.walk_index[layer]
        angle = np.pi / 2 * np.minimum(self.rng.uniform(_MIN_ANGLE, _MAX_ANGLE, (len(walks), 1)), 1)
        noise = self.rng.standard_normal(walks.shape)
        rotated = np.cos(angle) * conditional.whiten(walks) + np.sin(angle) * noise
        change = conditional.unwhiten(rotated) - walks
        residual = self._residual_at(self.log_mean + change[walk_index])
        log_ratio = np.bincount(walk_index, (residual - self._residual).sum(axis=1))
        accepted = (-self.rng.standard_exponential(len(walks)) < log_ratio)[:, None]
        self._add_to_walks(layer, change * accepted)
        self._residual = np.where(accepted[walk_index], residual, self._residual)

    def _update_noncentred(self, layer: int, name: str, conditional: GaussianWalks) -> GaussianWalks:
        """Update one hyperparameter jointly with a layer's walks, by a Metropolis step.

        The hyperparameter takes a random step on the log scale, and the walks move with it so that their
        whitened values stay the same. In the warm-up, the size of the step is adapted.

        Parameters
        ----------
        layer, name
            The layer whose walks move, and the hyperparameter.
        conditional
            The approximate posterior of the layer's walks before the update.

        Returns
        -------
        GaussianWalks
            That posterior after the update: `conditional` itself, if the proposal was rejected.
        """
        walks = self.walks[layer]
        old_value = self.hyperparameters[name]
        old_canonical = self._canonical
        constant = self.districts.log_constant(self.hyperparameters["dispersion"])
        old_density = conditional.log_evidence + self._residual.sum() + constant + self._log_offset(layer)

        self.hyperparameters[name] = old_value * np.exp(self.proposal_sds[name] * self.rng.standard_normal())
        if name == "dispersion":
            self._canonical = self._canonical_parameters()
            constant = self.districts.log_constant(self.hyperparameters[name])
        proposed = self._conditional(layer)
        change = proposed.unwhiten(conditional.whiten(walks)) - walks
        residual = self._residual_at(self.log_mean + change[self.districts.walk_index[layer]])
        new_density = proposed.log_evidence + residual.sum() + constant + self._log_offset(layer)

        accepted = self._accepts(name, old_value, self.hyperparameters[name], new_density - old_density)
        self.proposal_sds[name] *= np.exp(2 * self._adaptation_rate * (accepted - _TARGET_ACCEPTANCE))
        if not accepted:
            self.hyperparameters[name] = old_value
            self._canonical = old_canonical
            return conditional
        self._add_to_walks(layer, change)
        self._residual = residual
        return proposed

    def _log_offset(self, layer: int) -> float:
        """Return the approximate log-likelihood of all the counts, with one layer's walks set to zero.

        It is the term that `GaussianWalks.log_evidence` leaves out.
        """
        precision = self._canonical.precision
        information = self._canonical.information
        others = self._other_layers(layer)
        return float(np.vdot(information - precision / 2 * others, others))

    def _other_layers(self, layer: int) -> Floats:
        """Return the log expected counts less one layer's part of them. Shape (districts, years)."""
        return np.asarray(self.log_mean - self.walks[layer][self.districts.walk_index[layer]])

    def _resplit_with_parent(self, layer: int, parent: Ints) -> None:
        """Redraw how each step is split between a layer's walks and those of the layer above, in place.

        This is a Gibbs step that adds to each parent what it takes from its children, so no expected count
        changes. `parent` is the index of each walk's parent in the layer above. Shape (walks,).
        """
        child_precision = self._step_precision(layer)
        parent_precision = self._step_precision(layer - 1)
        shape = parent_precision.shape
        cells = (parent[:, None] * shape[1] + np.arange(shape[1])).ravel()
        precision = parent_precision + np.bincount(cells, child_precision.ravel()).reshape(shape)
        information = -parent_precision * steps_of(self.walks[layer - 1])
        information += np.bincount(cells, (child_precision * steps_of(self.walks[layer])).ravel()).reshape(
            shape
        )
        transfer = (information / precision + self.rng.standard_normal(shape) / np.sqrt(precision)).cumsum(1)
        self.walks[layer - 1] = self.walks[layer - 1] + transfer
        self.walks[layer] = self.walks[layer] - transfer[parent]

    def _update_scales_centred(self) -> None:
        """Update the scales of each layer's starts and steps in place, with the walks held fixed.

        Each is proposed from the likelihood of its steps, so only its prior enters the acceptance ratio.
        """
        for layer in LAYERS:
            squares = steps_of(self.walks[layer]) ** 2
            if layer == DISTRICT:
                squares = squares * self._mixing_weights
            scales = ((START_SCALES.get(layer), squares[:, 0]), (STEP_SCALES[layer], squares[:, 1:]))
            for name, terms in scales:
                proposal = np.sqrt(terms.sum() / self.rng.chisquare(terms.size))
                # The whole's start has a fixed SD, and so no name.
                if name and self._accepts(name, self.hyperparameters[name], proposal, 0.0):
                    self.hyperparameters[name] = proposal

    def _update_district_jumps(self) -> None:
        """Shift runs of years in each district's walk, in place, with the mixing weights integrated out."""
        change = shift_runs_of_years(
            self.districts,
            self.walks[DISTRICT],
            self.log_mean,
            self._district_scales(),
            self.hyperparameters["dispersion"],
            self.rng,
        )
        self._add_to_walks(DISTRICT, change)

    def _district_scales(self) -> Floats:
        """Return the Student t scale of a district's start, and then of each of its steps. Shape (years,)."""
        scales = np.full(self.log_mean.shape[1], self.hyperparameters[STEP_SCALES[DISTRICT]])
        scales[0] = self.hyperparameters[START_SCALES[DISTRICT]]
        return scales

    def _draw_mixing_weights(self) -> None:
        """Draw and store the gamma weight of each district's step, from its full conditional.

        A Student t step is a normal one whose precision is multiplied by such a weight.
        """
        steps = steps_of(self.walks[DISTRICT])
        chi_square = self.rng.chisquare(DEGREES_OF_FREEDOM + 1, steps.shape)
        self._mixing_weights = chi_square / (DEGREES_OF_FREEDOM + (steps / self._district_scales()) ** 2)

    def _accepts(self, name: str, old: float, new: float, log_ratio: float) -> bool:
        """Decide at random, by the Metropolis rule, whether hyperparameter `name` goes from `old` to `new`.

        `log_ratio` is the log acceptance ratio without the hyperparameter's prior, which is added here.
        """
        log_prior = HYPERPRIORS[name].log_prior
        return bool(-self.rng.standard_exponential() < log_ratio + log_prior(new) - log_prior(old))
