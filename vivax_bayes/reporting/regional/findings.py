"""The first screen: what to bear in mind, and the answers."""

from typing import Any

from vivax_bayes.regional.result import JointFit
from vivax_bayes.reporting.language import fixed, rounded, whole
from vivax_bayes.reporting.regional.words import RegionalWords
from vivax_bayes.series import Cases, Note, Weather

_NAMED = 3
Card = tuple[str, str, str]


def cases_range(row: Any, words: RegionalWords, prefix: str = "", say: Any = whole) -> str:
    """A row's median with its range."""
    return words("word.span", **{end: say(row[prefix + end]) for end in ("median", "lower", "upper")})


def reader_notes(fit: JointFit) -> list[Note]:
    """What the readers said, each once."""
    series: list[Cases | Weather] = [
        *fit.places.cases.values(),
        *(each.weather for each in fit.fits.values() if each.weather),
    ]
    return list(dict.fromkeys(note for each in series for note in each.notes))


def note_text(note: Note, words: RegionalWords) -> str:
    """Readers write English, so Korean has a gloss of the note's kind before it."""
    try:
        return f"{words(f'note.{note.kind}')} {note.text}".strip()
    except KeyError:
        return note.text


def cautions(fit: JointFit, words: RegionalWords) -> list[tuple[str, str]]:
    """Each doubt with its grade, the gravest first."""
    seen, found = fit.diagnostics, []
    if fit.places.synthetic:
        found.append(("serious", words("alert.synthetic")))
    if seen.faults:
        found.append(
            ("serious", words("caution.not_converged", r_hat=fixed(seen.r_hat, 3), ess=whole(seen.ess)))
        )
    found.append(("mild", words("caution.residence")))
    if fit.signs:
        found.append(("mild", words("caution.boundaries", n=len({sign.location for sign in fit.signs}))))
    forecast = set(fit.table["location"])
    if lapsed := [name for name in fit.places.names if name not in forecast]:
        found.append(("mild", words("caution.lapsed", names=words.listed(lapsed))))
    return found + [("mild", note_text(note, words)) for note in reader_notes(fit) if note.warning]


def cards(fit: JointFit, words: RegionalWords) -> list[Card]:
    """Each question, its answer in a few words, and the answer in full."""
    places, total = fit.table[:-1], fit.table.iloc[-1]
    year, known = total["year"], fit.table["last_year"].notna().iloc[-1]
    about = [words("card.total_alone")]
    if known:
        about = [words("card.total_last", last=year - 1, cases=words.count(total["last_year"], "case"))]
    if total.get("so_far"):
        about.append(words("card.so_far", cases=words.count(total["so_far"], "case")))
    leading = [f"{row['location']} {cases_range(row, words)}" for _, row in places[:_NAMED].iterrows()]
    found = [
        (words("card.total", year=year), cases_range(total, words), " ".join(about)),
        (
            words("card.most"),
            places["location"].iloc[0],
            words("card.most_text", year=year, places="; ".join(leading)),
        ),
    ]
    return [*found, _above(fit, words), _flags(fit, words)] if "flagged" in places else found


def _above(fit: JointFit, words: RegionalWords) -> Card:
    places, cases = fit.table[:-1], words.count(fit.threshold, "case")
    above, none = ((places[name] > 0.5).sum() for name in ("chance_above", "chance_none"))
    return (
        words("card.above", cases=cases),
        words("card.above_count", n=above, places=len(places)),
        words("card.above_text", cases=cases, year=places["year"].iloc[0], none=none),
    )


def _flags(fit: JointFit, words: RegionalWords) -> Card:
    table = fit.table
    question, flagged = words("card.flags", last=table["year"].iloc[0] - 1), table[table["flagged"]]
    if flagged.empty:
        return question, words("card.no_flag"), words("card.no_flag_text", tested=table["p_value"].count())
    first = flagged.sort_values("p_value")[:_NAMED]
    each = [
        words(
            "card.flag",
            place=row.location,
            cases=words.count(row.last_year, "case"),
            expected=rounded(row.expected),
        )
        for row in first.itertuples()
    ]
    headline = words("card.above_count", n=len(flagged), places=table["p_value"].count())
    return question, words.listed(first["location"]) if len(flagged) <= _NAMED else headline, " ".join(each)
