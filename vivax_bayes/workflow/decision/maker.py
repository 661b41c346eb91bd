"""Coming to a report's decision: from what a folder has kept, or else from fits to the finished seasons.

A decision depends only on those seasons' counts and weather, the models and the settings. Its fits are made
from the prior, never carried from week to week, so `update` and a fresh `run` give the same figures.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import read_bytes, write_text
from vivax_bayes._forking import map_on_cores
from vivax_bayes.economics.settings import UNSTATED, RapidTestUse
from vivax_bayes.inference.result import Fit, is_by_this_version, load_fit
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.warming_up import import_all
from vivax_bayes.reporting.results import DECIDED_PARTS, AssessedFit, Decision, SkippedAnalysis
from vivax_bayes.series import Cases
from vivax_bayes.workflow.decision import encoding
from vivax_bayes.workflow.decision.analysis import decide
from vivax_bayes.workflow.decision.seasons import FitPlan, finished_seasons
from vivax_bayes.workflow.roles import FitsByName, assign_roles

DECISION_FOLDER = "decision"
DECISION_FILE = f"{DECISION_FOLDER}/decision.json"


@dataclass(eq=False)
class DecisionMaker:
    """The settings of a report's decision, and the place where an earlier one may be kept.

    Attributes
    ----------
    already_tested, use
        The share of patients who had a rapid test in the fitted years, and the number of tests.
    folder
        A folder of `run`, whose decision and fits are reused if they still apply.
    sampling
        That folder's seed, particles and runs. If it is None, as for a report on any saved fits, each fit is
        made again with its own, and only if its last season is unfinished.
    fits_are_carried
        Whether the report's fits were carried from earlier ones, and so cannot stand for fresh ones.
    """

    already_tested: float = 0.0
    use: RapidTestUse = UNSTATED
    folder: Path | None = None
    sampling: Driver | None = None
    fits_are_carried: bool = False
    _unsaved_fits: dict[str, Fit] = field(default_factory=dict, init=False)
    _unsaved_record: str = field(default="", init=False)
    _files_in_use: set[str] = field(default_factory=set, init=False)

    def decide(
        self, fits: FitsByName, assessed: Sequence[AssessedFit], show_step: Callable[[str], None]
    ) -> Decision:
        """Value rapid tests and estimate the chance of elimination, by the finished seasons of some fits.

        Parameters
        ----------
        fits
            The report's fits that can be projected, best first. All are to the same counts.
        assessed
            Fits that are checked already, which need not be checked again.
        show_step
            Is told in a few words what is being done, for a progress bar.
        """
        if not fits:
            return Decision()
        cases = next(iter(fits.values())).cases
        finished = finished_seasons(cases)
        if finished is None:
            return Decision(skipped=[SkippedAnalysis(part, "no_season") for part in DECIDED_PARTS])
        if self.sampling is None and finished.periods == cases.periods:
            show_step("decision")
            return decide(fits, self.already_tested, self.use, assessed)

        plans, skipped = self._plan_fits(fits, finished)
        if not plans:
            return Decision(skipped=skipped)
        self._files_in_use = {DECISION_FILE, *map(_fit_file, plans)}
        identities = {name: plan.identity for name, plan in plans.items()}
        key = encoding.encode([__version__, identities, self.already_tested, self.use])
        decision = self._kept_decision(key)
        if decision is None:
            years = finished.periods.years
            show_step(f"fits to the finished seasons, {years[0]}-{years[-1]}")
            finished_fits = self._obtain_fits(plans, fits)
            show_step("decision")
            best_first = {name: finished_fits[name] for name in assign_roles(finished_fits).projected}
            decision = decide(best_first, self.already_tested, self.use, assessed)
            self._unsaved_record = encoding.encode({"key": key, "decision": decision})
        return replace(decision, skipped=[*skipped, *decision.skipped])

    def outdated_files(self, models: Sequence[str]) -> list[str]:
        """Name the folder's files that no longer apply, of its decision and the fits of these `models`."""
        files = {DECISION_FILE, *map(_fit_file, models)} - self._files_in_use
        return sorted(name for name in files if self.folder and (self.folder / name).exists())

    def save(self, staging: Path) -> None:
        """Write the decision and its fits under `staging`, except those that the folder holds already."""
        for name, fit in self._unsaved_fits.items():
            fit.save(staging / _fit_file(name))
        if self._unsaved_record:
            write_text(staging / DECISION_FILE, self._unsaved_record)

    def _plan_fits(
        self, fits: FitsByName, finished: Cases
    ) -> tuple[dict[str, FitPlan], list[SkippedAnalysis]]:
        """Plan a fit to the `finished` seasons for each of `fits`, and say why any can have none.

        The plans are in the order of their names, since the fits' ranks may change from week to week.
        """
        plans = {}
        skipped = []
        for name in sorted(fits):
            try:
                plans[name] = FitPlan.like(fits[name], finished, self.sampling)
            except InputError:
                skipped.append(SkippedAnalysis("economics", "few_seasons", name))
        return plans, skipped

    def _kept_decision(self, key: str) -> Decision | None:
        """Return the folder's decision if it was made from all that `key` describes, and otherwise None."""
        if self.folder is None or self.sampling is None or not (self.folder / DECISION_FILE).is_file():
            return None
        try:
            record = encoding.decode(read_bytes(self.folder / DECISION_FILE))
            if record["key"] == key and isinstance(record["decision"], Decision):
                return record["decision"]
        except (ValueError, KeyError, TypeError):
            log.info("%s cannot be read, so the decision is worked out again.", self.folder / DECISION_FILE)
            return None
        log.info("The finished seasons or the settings have changed, so the decision is worked out again.")
        return None

    def _obtain_fits(self, plans: dict[str, FitPlan], given: FitsByName) -> dict[str, Fit]:
        """Return a fit for each plan, by name: the folder's, or else the `given` one, or else a new one."""
        fits = {}
        for name, plan in plans.items():
            kept = self._kept_fit(name, plan)
            if kept is not None:
                fits[name] = kept
            elif not self.fits_are_carried and plan.is_met_by(given[name]):
                self._unsaved_fits[name] = given[name]
        fits |= self._unsaved_fits
        missing = [name for name in plans if name not in fits]
        if missing:
            import_all()
            missing.sort(key=lambda name: -plans[name].problem.space.size)  # the longest first
            # A run saves each fit at once, to resume from. An update changes nothing yet.
            folder = self.folder if self.sampling and not self.fits_are_carried else None
            fitted = map_on_cores(
                lambda name: plans[name].carry_out(folder and folder / _fit_file(name)), missing
            )
            fits |= dict(zip(missing, fitted, strict=True))
            if folder is None:
                self._unsaved_fits |= {name: fits[name] for name in missing}
        return {name: fits[name] for name in plans}

    def _kept_fit(self, name: str, plan: FitPlan) -> Fit | None:
        """Return the folder's fit of this `name` to finished seasons, if it meets `plan`, or else None."""
        if self.folder is None:
            return None
        try:
            fit = load_fit(self.folder / _fit_file(name))
            return fit if is_by_this_version(fit) and plan.is_met_by(fit) else None
        except InputError:
            return None


def _fit_file(name: str) -> str:
    """Return the path, within a folder of `run`, of a model's fit to the finished seasons."""
    return f"{DECISION_FOLDER}/{name}.nc"
