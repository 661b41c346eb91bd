from vivax_bayes.inference.samplers.checkpoints import Checkpoint as Checkpoint  # ALIAS
from vivax_bayes.inference.samplers.driver import Driver as Driver  # ALIAS
from vivax_bayes.inference.samplers.driver import sampling as sampling  # ALIAS
from vivax_bayes.inference.samplers.progress import progress_bar as progress  # ALIAS  # noqa
from vivax_bayes.inference.samplers.streams import Purpose as Purpose  # ALIAS
from vivax_bayes.inference.samplers.streams import stream as stream  # ALIAS
