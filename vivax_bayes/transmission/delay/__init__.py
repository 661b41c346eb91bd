"""The delay model of Kim et al. 2021, its extension, and their compiled solver."""

from vivax_bayes.transmission.delay.published import Delay

__all__ = ["Delay"]
