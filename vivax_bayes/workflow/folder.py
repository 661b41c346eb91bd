"""The folder that `run` writes and `update` refreshes.

Beside the results it keeps, under ``history``, what next week needs: the run's models and choices,
the downloads seen, and each week's forecast. A folder of version 0.1.0 has none of that.
"""

import json
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from vivax_bayes._errors import InputError, log
from vivax_bayes._files import PathLike, write_csv, write_text
from vivax_bayes.forecasting.forecast import ENSEMBLE, Forecast
from vivax_bayes.inference.result import Fit, about, load_fit, short_fits
from vivax_bayes.inference.updating import UPDATE_JOINTLY
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.reporting.results import Results
from vivax_bayes.series.joining import same_series
from vivax_bayes.workflow.publishing import Report, publish
from vivax_bayes.workflow.swapping import settle, together

LEAD, PAGE, PROJECTION, FORECAST = "fit.nc", "report.html", "projection.csv", "forecast.csv"
DELAY = "delay.toml"
RECORD, DOWNLOADS = "history/run.json", "history/downloads.csv"
SEASONS, FORECASTS = "history/seasons.csv", "history/forecasts.csv"
_HORIZONS_KEPT = 4


@dataclass(frozen=True, eq=False)
class Folder:
    """A folder of results.

    Attributes
    ----------
    models
        The text of each rival's model file, by name, even where the counts could not yet support it.
    continued
        Whether its history is that of the series now being fitted.
    evidence
        Each rival's `short_fits`. New weeks do not change them, so they need not be made again.
    """

    path: Path
    lang: Language
    models: Mapping[str, str]
    continued: bool = True
    evidence: Mapping[str, dict[str, tuple[float, float]]] = field(default_factory=dict)
    already_tested: float = 0.0

    @property
    def fit_paths(self) -> list[Path]:
        """The rivals' fit files."""
        return [path for name in self.models if (path := self.path / f"{name}.nc").is_file()]

    def kept(self, name: str) -> Path | None:
        """A file of its history, if it has it."""
        return self.path / name if self.continued and (self.path / name).is_file() else None

    def delay(self, given: Any, downloads: pd.DataFrame | None) -> Any:
        """The delay of reports: as given now, or as last stated, or else as its downloads show."""
        if given is not None:
            return given
        if stated := self.kept(DELAY):
            return stated
        return downloads


def open_folder(path: PathLike) -> Folder:
    """A folder that `run` wrote, in this or an earlier version."""
    path = Path(path)
    settle(path)
    if not (path / LEAD).is_file():
        if (path / "joint.nc").is_file():
            raise InputError(f"{path} holds a joint fit of several regions. {UPDATE_JOINTLY}")
        raise InputError(
            f"{path} has no {LEAD}, so it is not a folder that `run` finished. Give one, or make one with "
            "`vivax-bayes run`."
        )
    if not (path / RECORD).is_file():
        return Folder(path, _language_of(path / PAGE), _rivals_in(path))
    try:
        record = json.loads((path / RECORD).read_text("utf-8"))
        models = {Path(name).name: str(text) for name, text in record["models"].items()}
        evidence = {
            name: {key: (float(height), float(sd)) for key, (height, sd) in known.items()}
            for name, known in record.get("evidence", {}).items()
        }
        return Folder(path, record["lang"], models, True, evidence, float(record.get("already_tested", 0)))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path / RECORD} is damaged. Delete it, and the rivals will be told from their files."
        ) from error


def write_results(
    folder: Folder,
    results: Results,
    unsaved: Mapping[str, Fit],
    downloads: pd.DataFrame | None,
    delay: Any,
    earlier: Forecast | None = None,
) -> Report:
    """Write all that the folder holds at one stroke.

    `unsaved` are the rivals whose files are not there yet; `earlier` is a forecast that the history lacks.
    """
    tables = {PROJECTION: results.economics and results.economics.nhiih, FORECAST: results.forecast}
    absent = [name for name, table in tables.items() if not table and (folder.path / name).exists()]
    forgotten = [] if folder.continued else [DOWNLOADS, SEASONS, FORECASTS]
    with together(folder.path, [*absent, *forgotten]) as new:
        for name, fit in unsaved.items():
            fit.save(new / f"{name}.nc")
        lead = f"{results.lead.fit.model.name}.nc"
        shutil.copyfile((new if (new / lead).exists() else folder.path) / lead, new / LEAD)
        for name, table in tables.items():
            if table:
                table.save(new / name)
        for name, rows in history(folder, [earlier, results.forecast]).items():
            write_csv(new / name, rows)
        if downloads is not None:
            write_csv(new / DOWNLOADS, downloads)
        if isinstance(delay, str | Path) and Path(delay).suffix == ".toml":
            shutil.copyfile(delay, new / DELAY)
        write_text(new / RECORD, _record(folder, [each.fit for each in results.fits]))
        report = publish(results, new / PAGE, Words(folder.lang))
    for name in absent:
        log.info("Removed %s: it came from an earlier run, and this one has none.", folder.path / name)
    return replace(report, path=folder.path / PAGE)


def history(folder: Folder, forecasts: list[Forecast | None]) -> dict[str, pd.DataFrame]:
    """Each week's forecast. One takes the place of any from the same week or a later one."""
    tables = {name: _dated(path) for name in (FORECASTS, SEASONS) if (path := folder.kept(name))}
    for found in filter(None, forecasts):
        weeks, models = found.quantiles, found.season["model_id"]
        weeks = weeks[(weeks["model_id"] == ENSEMBLE) & (weeks["horizon"] <= _HORIZONS_KEPT)]
        day = weeks["reference_date"].iloc[0]
        season = found.season[models == ENSEMBLE].assign(members="+".join(models[models != ENSEMBLE]))
        season.insert(0, "reference_date", day)
        for name, rows in ((FORECASTS, weeks), (SEASONS, season)):
            before = [tables[name][tables[name]["reference_date"] < day]] if name in tables else []
            tables[name] = pd.concat([*before, rows], ignore_index=True)
    return tables


def _record(folder: Folder, fits: list[Fit]) -> str:
    latest = {fit.model.name: list(short_fits(fit).items())[-1:] for fit in fits}
    evidence = {name: {key: x for key, x in known if isfinite(sum(x))} for name, known in latest.items()}
    choices = {"lang": folder.lang, "already_tested": folder.already_tested, "models": dict(folder.models)}
    return json.dumps(choices | {"evidence": evidence}, indent=2)


def _dated(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path)
        dates = [name for name in table if name.startswith("peak_week") or name.endswith("_date")]
        return table.astype(dict.fromkeys(["reference_date", *dates], "M8[s]"))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is no longer as it was written. Restore it, or delete it.") from error


def _language_of(page: Path) -> Language:
    korean = page.is_file() and re.search(rb'<html lang="ko"', page.read_bytes())
    return "ko" if korean else "en"


def _rivals_in(path: Path) -> dict[str, str]:
    """The fits that bear their model's name, and are of the lead fit's counts."""
    lead = load_fit(path / LEAD)
    found = {about(lead, "model"): about(lead, "model_file")}
    for file in sorted(set(path.glob("*.nc")) - {path / LEAD}):
        try:
            fit = load_fit(file)
        except InputError as error:
            log.info("%s It is left as it is.", error)
            continue
        begins_alike = fit.cases.periods.first == lead.cases.periods.first
        named = about(fit, "model") == file.stem and fit.method == "smc"
        if named and begins_alike and same_series(fit.cases, lead.cases):
            found[file.stem] = about(fit, "model_file")
    return found
