"""The simulators that a model file can name."""

from vivax_bayes.transmission.delay import Delay
from vivax_bayes.transmission.harmonic import Harmonic
from vivax_bayes.transmission.military import Military
from vivax_bayes.transmission.renewal import Renewal, RenewalTrend
from vivax_bayes.transmission.simulator import Simulator

SIMULATORS: dict[str, type[Simulator]] = {
    "delay": Delay,
    "renewal": Renewal,
    "renewal-trend": RenewalTrend,
    "harmonic": Harmonic,
    "military": Military,
}
