"""The command that fits several regions."""

from dataclasses import asdict, replace
from pathlib import Path

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes.cli.inference import described
from vivax_bayes.cli.options import (
    AS_GUESSED,
    DEFAULT_MODEL,
    NO_WEATHER,
    USUAL_SIZE,
    ModelName,
    Sampling,
    Scheduler,
    Years,
)
from vivax_bayes.cli.output import Json, print_json
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions


def regions(
    cases: Path,
    /,
    *,
    out: Path,
    model: ModelName = DEFAULT_MODEL,
    years: Years = None,
    scheduler: Scheduler = None,
    sampling: Sampling = USUAL_SIZE,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Fit a model to each --region on its own, in parallel.

    Parameters
    ----------
    cases
        A file with counts for several regions.
    out
        The folder that gets REGION.nc for each. If interrupted, the same command resumes.
    """
    each = {name: replace(reading, region=[name]).read(cases) for name in reading.region}
    settings = {"model": model, "years": years, "out": out, "scheduler": scheduler} | asdict(sampling)
    fits = vb.fit_regions(each, weather.read(), **settings, progress=True)
    log.info("Wrote %d fits to %s.", len(fits), out)
    if json:
        print_json([{"region": name} | described(fitted) for name, fitted in fits.items()])
    else:
        print("\n\n".join(map(str, fits.values())))
