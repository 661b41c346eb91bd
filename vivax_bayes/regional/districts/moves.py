"""One sweep of an exact Markov chain over the districts' model, at a cost linear in the counts.

Each count's likelihood has a normal *stand-in*, settled during the warm-up. Under the stand-ins, a whole
walk can be drawn at once; Metropolis-Hastings then weighs what they leave out, so they affect only the
speed. Walks and spreads are each moved in two ways, one that suits districts with many cases and one
that suits those with few (Yu & Meng 2011).
"""

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.regional.districts.model import (
    DISTRICT,
    FREEDOM,
    LAYERS,
    PROVINCE,
    SPREADS,
    STARTS,
    STEPS,
    WHOLE,
    WHOLE_START_SD,
    Districts,
)
from vivax_bayes.regional.districts.walks import NormalWalks, steps_of

_LEAST_TURN = 0.15  # of a right angle; short turns free a walk from where its stand-ins fit badly
_BEST_ACCEPTANCE = 0.44
_CARRIED = {DISTRICT: ("district_step", "dispersion"), PROVINCE: ("province_step",) * 2, WHOLE: ()}


class Sweeper:
    """A chain's state, and the moves that change it in place.

    Attributes
    ----------
    walks
        Those of each layer.
    spreads, strides
        The value of each of `SPREADS`, and the SD of a proposed change in its logarithm.
    stand_ins
        As `Districts.stand_ins` gives them.
    """

    def __init__(
        self,
        districts: Districts,
        walks: list[Floats],
        spreads: Floats,
        strides: Floats,
        stand_ins: Floats,
        rng: np.random.Generator,
    ) -> None:
        self.districts, self.walks, self.stand_ins, self.rng = districts, walks, stand_ins, rng
        self.spreads = dict(zip(SPREADS, spreads, strict=True))
        self.strides = dict(zip(SPREADS, strides, strict=True))
        self.log_mean: Floats = np.sum([walks[layer][districts.members[layer]] for layer in LAYERS], axis=0)
        self._learning = 0.0
        self._draw_firmness()

    def approach(self) -> None:
        """Take a Newton step toward the mode. This is no valid move, and is only for starting."""
        for layer in LAYERS:
            self.stand_ins = self.districts.stand_ins(self.log_mean, self.spreads["dispersion"])
            self._tilt = self._tilt_now()
            self._shift(layer, np.clip(self._normal(layer).mean - self.walks[layer], -1, 1))

    def sweep(self, learning: float = 0.0) -> None:
        """Move everything once. In the warm-up, stand-ins and strides adapt at the rate `learning`."""
        self._learning = learning
        if learning:
            touching = self.districts.stand_ins(self.log_mean, self.spreads["dispersion"])
            self.stand_ins = self.stand_ins + learning * (touching - self.stand_ins)
        self._tilt = self._tilt_now()
        self._left_out = self._beyond_stand_ins(self.log_mean)
        for layer, names in _CARRIED.items():
            normal = self._normal(layer)
            self._redraw(layer, normal)
            for name in names:
                normal = self._carry(layer, name, normal)
        self._hand_up(DISTRICT, self.districts.province)
        self._hand_up(PROVINCE, np.zeros(len(self.walks[PROVINCE]), int))
        self._draw_spreads()
        self._lift()
        self._draw_firmness()

    def _precision(self, layer: int) -> Floats:
        """Of each step of a layer's walks."""
        precision = np.full(self.walks[layer].shape, self.spreads[STEPS[layer]] ** -2)
        precision[:, 0] = (WHOLE_START_SD if layer == WHOLE else self.spreads[STARTS[layer]]) ** -2
        return precision * self._firmness if layer == DISTRICT else precision

    def _normal(self, layer: int) -> NormalWalks:
        """A layer's walks given the other layers, under the stand-ins."""
        districts, (weight, pull) = self.districts, self._tilt
        tilt = districts.summed(layer, weight), districts.summed(layer, pull - weight * self._others(layer))
        return NormalWalks(self._precision(layer), *tilt)

    def _tilt_now(self) -> Floats:
        """Each count's weight and pull: a count says less, the more that counts scatter."""
        return np.asarray(self.stand_ins[:2] / (1 + self.stand_ins[2] / self.spreads["dispersion"]))

    def _beyond_stand_ins(self, log_mean: Floats) -> Floats:
        weight, pull = self._tilt
        exact = self.districts.log_likelihood(log_mean, self.spreads["dispersion"])
        return exact - (pull - weight / 2 * log_mean) * log_mean

    def _shift(self, layer: int, change: Floats) -> None:
        self.walks[layer] = self.walks[layer] + change
        self.log_mean = self.log_mean + change[self.districts.members[layer]]

    def _redraw(self, layer: int, normal: NormalWalks) -> None:
        """Turn each walk toward a fresh draw under the stand-ins, and accept or refuse each on its own."""
        walks, members = self.walks[layer], self.districts.members[layer]
        angle = np.pi / 2 * np.minimum(self.rng.uniform(_LEAST_TURN, 1.5, (len(walks), 1)), 1)
        fresh = self.rng.standard_normal(walks.shape)
        change = normal.restore(np.cos(angle) * normal.standardise(walks) + np.sin(angle) * fresh) - walks
        left_out = self._beyond_stand_ins(self.log_mean + change[members])
        gain = np.bincount(members, (left_out - self._left_out).sum(axis=1))
        moved = (-self.rng.standard_exponential(len(walks)) < gain)[:, None]
        self._shift(layer, change * moved)
        self._left_out = np.where(moved[members], left_out, self._left_out)

    def _carry(self, layer: int, name: str, normal: NormalWalks) -> NormalWalks:
        """Change a spread, and carry a layer's walks along as far as the counts let them."""
        walks, old, tilt = self.walks[layer], self.spreads[name], self._tilt
        constant = self.districts.log_constant(self.spreads["dispersion"])
        height = normal.log_mass + self._left_out.sum() + constant + self._at_zero(layer)
        self.spreads[name] = old * np.exp(self.strides[name] * self.rng.standard_normal())
        if name == "dispersion":
            self._tilt, constant = self._tilt_now(), self.districts.log_constant(self.spreads[name])
        tried = self._normal(layer)
        change = tried.restore(normal.standardise(walks)) - walks
        left_out = self._beyond_stand_ins(self.log_mean + change[self.districts.members[layer]])
        gain = tried.log_mass + left_out.sum() + constant + self._at_zero(layer) - height
        accepted = self._accepts(name, old, self.spreads[name], gain)
        self.strides[name] *= np.exp(2 * self._learning * (accepted - _BEST_ACCEPTANCE))
        if not accepted:
            self.spreads[name], self._tilt = old, tilt
            return normal
        self._shift(layer, change)
        self._left_out = left_out
        return tried

    def _at_zero(self, layer: int) -> float:
        """The stand-ins' log height with a layer's walks at zero, which `NormalWalks` leaves out."""
        (weight, pull), others = self._tilt, self._others(layer)
        return float(np.vdot(pull - weight / 2 * others, others))

    def _others(self, layer: int) -> Floats:
        return np.asarray(self.log_mean - self.walks[layer][self.districts.members[layer]])

    def _hand_up(self, layer: int, parent: Ints) -> None:
        """Draw how much of each step is the layer above's, which leaves every mean as it is."""
        own, above = self._precision(layer), self._precision(layer - 1)
        precision, pull = above.copy(), -above * steps_of(self.walks[layer - 1])
        cells = (parent[:, None] * own.shape[1] + np.arange(own.shape[1])).ravel()
        precision += np.bincount(cells, own.ravel()).reshape(above.shape)
        pull += np.bincount(cells, (own * steps_of(self.walks[layer])).ravel()).reshape(above.shape)
        handed = (pull / precision + self.rng.standard_normal(above.shape) / np.sqrt(precision)).cumsum(1)
        self.walks[layer - 1] = self.walks[layer - 1] + handed
        self.walks[layer] = self.walks[layer] - handed[parent]

    def _draw_spreads(self) -> None:
        """Propose each from the likelihood of its steps, so that only its prior is left to weigh."""
        for layer in LAYERS:
            squares = steps_of(self.walks[layer]) ** 2 * (self._firmness if layer == DISTRICT else 1)
            for name, own in ((STARTS.get(layer), squares[:, 0]), (STEPS[layer], squares[:, 1:])):
                tried = np.sqrt(own.sum() / self.rng.chisquare(own.size))
                if name and self._accepts(name, self.spreads[name], tried, 0.0):
                    self.spreads[name] = tried

    def _lift(self) -> None:
        """Move each district's whole walk up or down, which finds the long tail of one with no cases."""
        districts, start = self.districts, self.walks[DISTRICT][:, 0]
        change = 2.5 * self.rng.standard_normal(start.size) / np.sqrt(1 + districts.filled.sum(axis=1))
        size, scale = self.spreads["dispersion"], self.spreads[STARTS[DISTRICT]]
        before, after = (
            districts.log_likelihood(self.log_mean + lift[:, None], size).sum(axis=1)
            - (FREEDOM + 1) / 2 * np.log(FREEDOM + ((start + lift) / scale) ** 2)
            for lift in (np.zeros(start.size), change)
        )
        self._shift(
            DISTRICT, (change * (-self.rng.standard_exponential(start.size) < after - before))[:, None]
        )

    def _draw_firmness(self) -> None:
        """A Student t step is a normal one whose precision has a gamma factor."""
        steps = steps_of(self.walks[DISTRICT])
        scale = np.full(steps.shape[1], self.spreads[STEPS[DISTRICT]])
        scale[0] = self.spreads[STARTS[DISTRICT]]
        self._firmness = self.rng.chisquare(FREEDOM + 1, steps.shape) / (FREEDOM + (steps / scale) ** 2)

    def _accepts(self, name: str, old: float, new: float, gain: float) -> bool:
        """Whether to take a spread's new value, which changes the log density by `gain` and its prior."""
        prior = SPREADS[name].log_prior
        return bool(-self.rng.standard_exponential() < gain + prior(new) - prior(old))
