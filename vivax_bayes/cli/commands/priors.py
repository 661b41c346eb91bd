"""The command that shows how far a fit's estimates and answers rest on its priors."""

import vivax_bayes as vb
from vivax_bayes.cli.options import AlreadyTested, CostTable, Draws, FitFile, Json, Seed
from vivax_bayes.cli.output import print_json, print_tables, terminal_width, wrap_line


def priors(
    fit: FitFile,
    /,
    *,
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
    no_refit
        Only reweight the fit's draws. A prior that needs more is then listed with no answer.
    """
    from vivax_bayes.economics.priors.result import prior_tables

    check = vb.check_priors(
        fit, costs=costs, already_tested=already_tested, refit=not no_refit, draws=draws, seed=seed
    )
    if json:
        print_json({"findings": check.findings} | vars(check))
        return
    _print_sentences(repr(check).splitlines())
    print_tables(prior_tables(check))
    if check.notes:
        print()
        _print_sentences(list(check.notes))


def _print_sentences(sentences: list[str]) -> None:
    """Print sentences, each from the start of a line, within the terminal's width."""
    for sentence in sentences:
        print(*wrap_line(sentence, terminal_width()), sep="\n")
