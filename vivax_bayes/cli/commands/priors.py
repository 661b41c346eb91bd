"""The command that shows how far a fit's estimates and answers rest on its priors."""

from pathlib import Path

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import AlreadyTested, CostTable, Draws, FitFile, Json, Seed
from vivax_bayes.cli.output import print_json, print_table, print_tables, terminal_width, wrap_line


def priors(
    fit: FitFile,
    /,
    *,
    profile: str | None = None,
    chart: Path | None = None,
    costs: CostTable = "nhiih",
    already_tested: AlreadyTested = 0.0,
    no_refit: bool = False,
    draws: Draws = 4000,
    seed: Seed = 1,
    json: Json = False,
) -> None:
    """Show how far the estimates and the answers rest on the priors.

    Parameters
    ----------
    profile
        Also draw the likelihood along this quantity, such as outside.
    chart
        With --profile: a picture of it to write, such as outside.png.
    no_refit
        Never fit the model again, which is faster. A prior that needs a new fit then gets no answer.
    """
    from vivax_bayes.assessment.priors.profile import profile_table
    from vivax_bayes.economics.priors.result import prior_tables

    if chart is not None:
        from vivax_bayes.reporting.figures import canvas

        if profile is None:
            raise InputError("--chart draws the likelihood along one quantity. Name it with --profile.")
        canvas.check_format(chart)
        check_writable(chart)
    loaded = vb.load_fit(fit)
    traced = None if profile is None else vb.profile_likelihood(loaded, profile)
    if traced and chart is not None:
        canvas.save(lambda ax: traced.plot(ax=ax), chart)
        log.info("Wrote %s.", chart)
    check = vb.check_priors(
        loaded, costs=costs, already_tested=already_tested, refit=not no_refit, draws=draws, seed=seed
    )
    if json:
        result = {"findings": check.findings} | vars(check)
        if traced:
            result["profile"] = vars(traced) | {"supported": traced.supported, "finding": traced.finding}
        print_json(result)
        return
    _print_sentences(repr(check).splitlines())
    print_tables(prior_tables(check))
    if traced:
        print_table(profile_table(traced), traced.finding)
    if check.notes:
        print()
        _print_sentences(list(check.notes))


def _print_sentences(sentences: list[str]) -> None:
    """Print sentences, each from the start of a line, within the terminal's width."""
    for sentence in sentences:
        print(*wrap_line(sentence, terminal_width()), sep="\n")
