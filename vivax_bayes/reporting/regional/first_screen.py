"""The regional report's first screen: its warnings, and its answers."""

from collections.abc import Callable
from typing import Any, NamedTuple

from vivax_bayes.regional.result import JointFit
from vivax_bayes.reporting.language import format_estimate, format_fixed, format_whole
from vivax_bayes.reporting.regional.words import RegionalWords
from vivax_bayes.series import Cases, Note, Weather

_MAX_PLACES_NAMED = 3  # on one card; the table has the rest


class Card(NamedTuple):
    """A `question` of the first screen, with its answer as a short `headline` and as a full `text`."""

    question: str
    headline: str
    text: str


def format_interval(
    row: Any, words: RegionalWords, prefix: str = "", formatter: Callable[[float], str] = format_whole
) -> str:
    """Write a median with its interval in brackets.

    Parameters
    ----------
    row
        A table's row, with ``median``, ``lower`` and ``upper``.
    words
        The text and number formats of the page's language.
    prefix
        What comes before those three names, such as ``"rate_"``.
    formatter
        Writes each number. The default gives whole numbers.
    """
    return words("word.span", **{end: formatter(row[prefix + end]) for end in ("median", "lower", "upper")})


def reader_notes(fit: JointFit) -> list[Note]:
    """Return the assumptions and warnings from reading all the places' case and weather files, each once."""
    series: list[Cases | Weather] = [
        *fit.places.cases.values(),
        *(place_fit.weather for place_fit in fit.fits.values() if place_fit.weather),
    ]
    return list(dict.fromkeys(note for source in series for note in source.notes))


def note_text(note: Note, words: RegionalWords) -> str:
    """Return the English text of a file reader's assumption or warning, after any gloss of its kind in
    Korean.
    """
    try:
        return f"{words(f'note.{note.kind}')} {note.text}".strip()
    except KeyError:
        return note.text


def collect_warnings(fit: JointFit, words: RegionalWords) -> list[tuple[str, str]]:
    """List the warnings about a joint fit, each as its grade (``"serious"`` or ``"mild"``) and its text.

    The serious come first. There is always at least one, since cases are counted where people live.
    """
    diagnostics = fit.diagnostics
    warnings = []
    if fit.places.synthetic:
        warnings.append(("serious", words("alert.synthetic")))
    if diagnostics.faults:
        warnings.append(
            (
                "serious",
                words(
                    "caution.not_converged",
                    r_hat=format_fixed(diagnostics.r_hat, 3),
                    ess=format_whole(diagnostics.ess),
                ),
            )
        )
    warnings.append(("mild", words("caution.residence")))
    if fit.signs:
        warnings.append(
            ("mild", words("caution.boundaries", n=len({change.location for change in fit.signs})))
        )
    forecast_places = set(fit.table["location"])
    without_forecast = [name for name in fit.places.names if name not in forecast_places]
    if without_forecast:
        warnings.append(("mild", words("caution.lapsed", names=words.join_names(without_forecast))))
    return warnings + [("mild", note_text(note, words)) for note in reader_notes(fit) if note.warning]


def answer_cards(fit: JointFit, words: RegionalWords) -> list[Card]:
    """Answer the regional report's first questions: the total cases to expect, and which places have most.

    For districts, two more cards say how many may pass the threshold, and which had more cases than expected.
    """
    places = fit.table[:-1]
    total = fit.table.iloc[-1]
    year = total["year"]
    if fit.table["last_year"].notna().iloc[-1]:
        sentences = [words("card.total_last", last=year - 1, cases=words.count(total["last_year"], "case"))]
    else:
        sentences = [words("card.total_alone")]
    if total.get("so_far"):
        sentences.append(words("card.so_far", cases=words.count(total["so_far"], "case")))
    leading = [
        f"{row['location']} {format_interval(row, words)}" for _, row in places[:_MAX_PLACES_NAMED].iterrows()
    ]
    answers = [
        Card(words("card.total", year=year), format_interval(total, words), " ".join(sentences)),
        Card(
            words("card.most"),
            places["location"].iloc[0],
            words("card.most_text", year=year, places="; ".join(leading)),
        ),
    ]
    if "flagged" in places:
        answers += [_threshold_card(fit, words), _flagged_card(fit, words)]
    return answers


def _threshold_card(fit: JointFit, words: RegionalWords) -> Card:
    """Answer how many districts are more likely than not to pass the threshold of cases, and to have none."""
    places = fit.table[:-1]
    cases = words.count(fit.threshold, "case")
    n_above = (places["chance_above"] > 0.5).sum()
    n_without_cases = (places["chance_none"] > 0.5).sum()
    return Card(
        words("card.above", cases=cases),
        words("card.above_count", n=n_above, places=len(places)),
        words("card.above_text", cases=cases, year=places["year"].iloc[0], none=n_without_cases),
    )


def _flagged_card(fit: JointFit, words: RegionalWords) -> Card:
    """Answer which districts had more cases last year than chance explains, naming the most extreme few."""
    table = fit.table
    question = words("card.flags", last=table["year"].iloc[0] - 1)
    flagged = table[table["flagged"]]
    if flagged.empty:
        text = words("card.no_flag_text", tested=table["p_value"].count())
        return Card(question, words("card.no_flag"), text)
    most_extreme = flagged.sort_values("p_value")[:_MAX_PLACES_NAMED]
    sentences = [
        words(
            "card.flag",
            place=row.location,
            cases=words.count(row.last_year, "case"),
            expected=format_estimate(row.expected),
        )
        for row in most_extreme.itertuples()
    ]
    if len(flagged) <= _MAX_PLACES_NAMED:
        headline = words.join_names(most_extreme["location"])
    else:
        headline = words("card.above_count", n=len(flagged), places=table["p_value"].count())
    return Card(question, headline, " ".join(sentences))
