"""The folder that `run` writes and `update` refreshes.

Beside the results it keeps, under ``history``, what next week needs: the run's models and choices,
the downloads seen, and each week's forecast. A folder of version 0.1.0 has none of that. Under ``decision``
it keeps the answers on rapid tests and elimination, and the fits to finished seasons that they rest on.
"""

import io
import json
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from vivax_bayes._errors import InputError, log
from vivax_bayes._files import PathLike, check_writable, read_bytes, write_csv, write_text
from vivax_bayes._refusals import retry
from vivax_bayes._transaction import replace_files
from vivax_bayes.economics.settings import UNSTATED, RapidTestUse
from vivax_bayes.forecasting.forecast import ENSEMBLE, Forecast
from vivax_bayes.inference.result import Fit, evidence_cache_of, load_fit, root_attribute
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.updating import UPDATE_JOINTLY
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.series.merging import same_series
from vivax_bayes.workflow.decision.maker import DECISION_FOLDER, DecisionMaker
from vivax_bayes.workflow.publishing import Report, write_report

LEAD_FIT_FILE = "fit.nc"
REPORT_FILE = "report.html"
PROJECTION_FILE = "projection.csv"
FORECAST_FILE = "forecast.csv"
DELAY_FILE = "delay.toml"
RECORD_FILE = "history/run.json"
DOWNLOAD_HISTORY_FILE = "history/downloads.csv"
SEASON_HISTORY_FILE = "history/seasons.csv"
FORECAST_HISTORY_FILE = "history/forecasts.csv"

_HORIZONS_KEPT = 4  # periods ahead that the history keeps of each forecast; a bulletin shows no more


@dataclass(frozen=True, eq=False)
class RunFolder:
    """A folder of results, with the choices that were made when it was written.

    Attributes
    ----------
    path
        Where it is.
    lang
        The language of its report.
    models
        The text of each rival's model file, by name, even where the counts could not yet support it.
    history_applies
        Whether its history is that of the series now being fitted. If not, the history is ignored.
    evidence
        For each rival, the log evidence of its first periods and its SD, by a digest of those periods.
        New weeks do not change these, so comparisons need not compute them again.
    already_tested
        The share of patients who had a rapid test in the fitted years.
    use
        The number of tests, if it was stated.
    sampling
        The seed, particles and runs that `run` was given, or None if the folder has no record of them.
    """

    path: Path
    lang: Language
    models: Mapping[str, str]
    history_applies: bool = True
    evidence: Mapping[str, dict[str, tuple[float, float]]] = field(default_factory=dict)
    already_tested: float = 0.0
    use: RapidTestUse = UNSTATED
    sampling: Driver | None = None

    @property
    def fit_paths(self) -> list[Path]:
        """The paths of the rival models' fit files, for those that exist in the folder."""
        paths = [self.path / f"{name}.nc" for name in self.models]
        return [path for path in paths if path.is_file()]

    def decision_maker(self, *, fits_are_carried: bool) -> DecisionMaker:
        """Return a `DecisionMaker` with this folder's settings, which reuses what the folder has kept."""
        return DecisionMaker(self.already_tested, self.use, self.path, self.sampling, fits_are_carried)

    def history_file(self, name: str) -> Path | None:
        """Return the path of a file kept from earlier runs, or None if it is absent or of another series."""
        path = self.path / name
        return path if self.history_applies and path.is_file() else None

    def reporting_delay(self, given: Any, downloads: pd.DataFrame | None) -> Any:
        """Choose where the delay of reports comes from, as the `delay` argument of `fit`.

        That is what the user has `given` now, or else the path of the folder's ``delay.toml``, or else the
        `downloads` seen so far, from which it can be estimated. It is None if there is none of these.
        """
        if given is not None:
            return given
        return self.history_file(DELAY_FILE) or downloads


def open_folder(path: PathLike) -> RunFolder:
    """Open a folder that `run` wrote, in this or an earlier version, and read its models and choices.

    The caller holds the folder (see `hold_folder`). Any other folder is an `InputError`.
    """
    path = Path(path)
    if not (path / LEAD_FIT_FILE).is_file():
        if (path / "joint.nc").is_file():
            raise InputError(f"{path} holds a joint fit of several regions. {UPDATE_JOINTLY}")
        raise InputError(
            f"{path} has no {LEAD_FIT_FILE}, so it is not a folder that `run` finished. Give one, or make "
            "one with `vivax-bayes run`."
        )
    if not (path / RECORD_FILE).is_file():
        return RunFolder(path, _page_language(path / REPORT_FILE), _discover_rivals(path))
    content = read_bytes(path / RECORD_FILE)
    try:
        record = json.loads(content)
        models = {Path(name).name: str(text) for name, text in record["models"].items()}
        evidence = {}
        for name, by_digest in record.get("evidence", {}).items():
            evidence[name] = {
                digest: (float(log_evidence), float(sd)) for digest, (log_evidence, sd) in by_digest.items()
            }
        sampling = None
        if "seed" in record:
            sampling = Driver(int(record["seed"]), int(record["particles"]), int(record["runs"]))
        return RunFolder(
            path,
            record["lang"],
            models,
            evidence=evidence,
            already_tested=float(record.get("already_tested", 0)),
            use=RapidTestUse(record.get("tests_per_case"), record.get("tests_per_year")),
            sampling=sampling,
        )
    except (InputError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path / RECORD_FILE} is damaged. Delete it, and the models will be found from their files."
        ) from error


def check_replaceable(folder: Path, models: Iterable[str]) -> None:
    """Raise an `InputError` now, before long work, if a result in a folder could not be replaced later.

    `models` are the names of the rivals, each of which has a fit file.
    """
    results = [REPORT_FILE, LEAD_FIT_FILE, PROJECTION_FILE, FORECAST_FILE]
    results += [f"{model}.nc" for model in models]
    kept = [*folder.glob("history/*.csv"), *folder.glob(f"{DECISION_FOLDER}/*.nc")]
    for path in [*(folder / name for name in results), *kept]:
        check_writable(path)


def write_results(
    folder: RunFolder,
    results: ReportResults,
    decision_maker: DecisionMaker,
    unsaved: Mapping[str, Fit],
    downloads: pd.DataFrame | None,
    delay: Any,
    previous_forecast: Forecast | None = None,
) -> Report:
    """Write a folder's fits, tables, history and report atomically, and delete results that no longer apply.

    Parameters
    ----------
    folder
        Where to write, with the choices to record.
    results
        Everything that the report says.
    decision_maker
        What came to the results' decision, and holds whatever of it the folder has yet to keep.
    unsaved
        The rivals' fits whose files are not there yet, by model's name.
    downloads
        Every download of the counts seen so far, to keep; or None.
    delay
        The delay of reports as the user gave it. If that is a TOML file, the folder keeps a copy.
    previous_forecast
        Last week's forecast, if the history lacks it.

    Returns
    -------
    Report
        The page's path and first screen.
    """
    economics = results.decision.economics
    projection = economics.nhiih if economics else None
    tables = {PROJECTION_FILE: projection, FORECAST_FILE: results.forecast}
    stale_tables = [name for name, table in tables.items() if not table and (folder.path / name).exists()]
    stale_history = (
        [] if folder.history_applies else [DOWNLOAD_HISTORY_FILE, SEASON_HISTORY_FILE, FORECAST_HISTORY_FILE]
    )
    outdated = [*stale_tables, *stale_history, *decision_maker.outdated_files(list(folder.models))]
    with replace_files(folder.path, outdated) as staging:
        decision_maker.save(staging)
        for name, fit in unsaved.items():
            fit.save(staging / f"{name}.nc")
        lead_path = staging / f"{results.lead.fit.model.name}.nc"
        if not lead_path.exists():
            lead_path = folder.path / lead_path.name
        retry(lambda: shutil.copyfile(lead_path, staging / LEAD_FIT_FILE))
        for name, table in tables.items():
            if table:
                table.save(staging / name)
        for name, rows in forecast_history(folder, [previous_forecast, results.forecast]).items():
            write_csv(staging / name, rows)
        if downloads is not None:
            write_csv(staging / DOWNLOAD_HISTORY_FILE, downloads)
        if isinstance(delay, str | Path) and Path(delay).suffix == ".toml":
            retry(lambda: shutil.copyfile(delay, staging / DELAY_FILE))
        write_text(staging / RECORD_FILE, _record_json(folder, [assessed.fit for assessed in results.fits]))
        report = write_report(results, staging / REPORT_FILE, Words(folder.lang))
    for name in stale_tables:
        log.info("Removed %s: it came from an earlier run, and this one has none.", folder.path / name)
    return replace(report, path=folder.path / REPORT_FILE)


def forecast_history(folder: RunFolder, new_forecasts: list[Forecast | None]) -> dict[str, pd.DataFrame]:
    """Read a folder's past ensemble forecasts, and add some new ones in memory.

    Parameters
    ----------
    folder
        The folder, which is not changed.
    new_forecasts
        Oldest first; None is skipped. Each takes the place of any from the same date or a later one.

    Returns
    -------
    dict
        Tables by the name of their file: the quantiles under `FORECAST_HISTORY_FILE`, and one row for
        each forecast of the season under `SEASON_HISTORY_FILE`. A table that would be empty is left out.
    """
    tables = {}
    for name in (FORECAST_HISTORY_FILE, SEASON_HISTORY_FILE):
        path = folder.history_file(name)
        if path:
            tables[name] = _read_history_csv(path)
    for forecast in new_forecasts:
        if forecast is None:
            continue
        quantiles = forecast.quantiles
        ahead = quantiles[(quantiles["model_id"] == ENSEMBLE) & (quantiles["horizon"] <= _HORIZONS_KEPT)]
        reference_date = ahead["reference_date"].iloc[0]
        models = forecast.season["model_id"]
        season = forecast.season[models == ENSEMBLE].assign(members="+".join(models[models != ENSEMBLE]))
        season.insert(0, "reference_date", reference_date)
        for name, rows in ((FORECAST_HISTORY_FILE, ahead), (SEASON_HISTORY_FILE, season)):
            parts = [rows]
            if name in tables:
                past = tables[name]
                parts.insert(0, past[past["reference_date"] < reference_date])
            tables[name] = pd.concat(parts, ignore_index=True)
    return tables


def _record_json(folder: RunFolder, fits: list[Fit]) -> str:
    """Return the text of ``history/run.json``: a folder's choices and models, and its fits' cached evidence.

    Of each fit's log evidences for its first periods, only the newest is kept, and only if it is finite.
    """
    evidence = {}
    for fit in fits:
        newest = list(evidence_cache_of(fit).items())[-1:]
        evidence[fit.model.name] = {
            digest: estimate for digest, estimate in newest if isfinite(sum(estimate))
        }
    record: dict[str, Any] = {"lang": folder.lang, "already_tested": folder.already_tested}
    record |= folder.use.keywords
    if folder.sampling:
        record |= {name: int(getattr(folder.sampling, name)) for name in ("seed", "particles", "runs")}
    record |= {"models": dict(folder.models), "evidence": evidence}
    return json.dumps(record, indent=2)


def _read_history_csv(path: Path) -> pd.DataFrame:
    """Read a CSV file of past forecasts with its date columns parsed, or raise `InputError` if damaged."""
    content = read_bytes(path)
    try:
        table = pd.read_csv(io.BytesIO(content))
        date_columns = [name for name in table if name.startswith("peak_") or name.endswith("_date")]
        return table.astype(dict.fromkeys(["reference_date", *date_columns], "M8[s]"))
    except (ValueError, KeyError) as error:
        raise InputError(f"{path} is no longer as it was written. Restore it, or delete it.") from error


def _page_language(page: Path) -> Language:
    """Return ``"ko"`` if an HTML file exists and declares itself Korean, and otherwise ``"en"``."""
    is_korean = page.is_file() and b'<html lang="ko"' in page.read_bytes()
    return "ko" if is_korean else "en"


def _discover_rivals(path: Path) -> dict[str, str]:
    """Tell the rival models of a folder that has no record of them, from its fit files.

    Returns
    -------
    dict
        The text of each model file by name: the lead fit's, and that of each SMC fit to the same series
        whose file bears its model's name.
    """
    lead = load_fit(path / LEAD_FIT_FILE)
    models = {root_attribute(lead, "model"): root_attribute(lead, "model_file")}
    for file in sorted(set(path.glob("*.nc")) - {path / LEAD_FIT_FILE}):
        try:
            fit = load_fit(file)
        except InputError as error:
            log.info("%s It is left as it is.", error)
            continue
        if root_attribute(fit, "model") == file.stem and fit.method == "smc" and share_series(fit, lead):
            models[file.stem] = root_attribute(fit, "model_file")
    return models


def share_series(one: Fit, other: Fit) -> bool:
    """Return whether two fits are to downloads of the same series of counts, from the same first period."""
    return one.cases.periods.first == other.cases.periods.first and same_series(one.cases, other.cases)
