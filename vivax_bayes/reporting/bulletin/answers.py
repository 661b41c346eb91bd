"""The bulletin's facts as short answers, and the small print under them."""

from dataclasses import asdict, dataclass, replace

import pandas as pd

from vivax_bayes.reporting.bulletin.facts import BulletinFacts, Estimate, TrapStatus
from vivax_bayes.reporting.language import Words, format_chance, format_plain, format_whole

_MAX_DISTRICTS_NAMED = 4  # more are only counted, so that the bulletin stays on one page
_MAX_LATE_DISTRICTS_NAMED = 2  # fewer, as each comes with its last index and week
# A forecast that changes by no more than this share, or by one case, is called level.
_MAX_LEVEL_CHANGE = 0.1


@dataclass(frozen=True)
class BulletinAnswer:
    """One question of the bulletin, with its answer.

    Attributes
    ----------
    key
        A stable word for the question, the same in both languages.
    question, headline, text
        The question, its answer in a few words, and the explanation.
    marked
        Whether the answer is highlighted, to ask for attention.
    """

    key: str
    question: str
    headline: str
    text: str
    marked: bool = False


def answer_bulletin_questions(facts: BulletinFacts, words: Words) -> list[BulletinAnswer]:
    """Answer the bulletin's questions, in the page's order. That on mosquito traps is last, if it has
    data.
    """
    answered = [
        answer(facts, words)
        for answer in (
            _answer_newest,
            _answer_expected,
            _answer_ahead,
            _answer_year,
            _answer_season,
            _answer_infected,
        )
    ]
    if facts.traps:
        answered.append(_answer_traps(facts.traps, words))
    return answered


def bulletin_warnings(facts: BulletinFacts, words: Words) -> list[str]:
    """List the reasons not to trust a bulletin: made-up data, unconverged fits, and fits that miss the
    counts.
    """
    warnings = []
    if facts.synthetic:
        warnings.append(words("bulletin.synthetic"))
    if facts.unconverged:
        warnings.append(words("bulletin.unconverged", models=words.join_names(facts.unconverged)))
    if facts.misfits:
        warnings.append(words("bulletin.misfit", models=words.join_names(facts.misfits)))
    return warnings


def small_print(facts: BulletinFacts, words: Words) -> list[str]:
    """List the sentences of the bulletin's footer: on the models, late reports, intervals and data credit."""
    if facts.tested:
        ensemble = "tested"
    elif len(facts.members) > 1:
        ensemble = "untested"
    else:
        ensemble = "alone"
    late_reports = "complete" if facts.cases.reported is None else "allowed"
    sentences = [
        words(f"bulletin_note.{ensemble}", models=words.join_names(facts.members)),
        words(f"bulletin_note.{late_reports}"),
        words("bulletin_note.intervals"),
    ]
    if facts.cases.credit:
        sentences.append(facts.cases.credit)
    return sentences


def format_count_interval(estimate: Estimate, words: Words, form: str = "cases_span") -> str:
    """Write an estimated count with its interval, in whole numbers.

    `form` is ``"cases_span"`` for a sentence, or ``"span"`` for the bare numbers in a table.
    """
    return words(
        f"bulletin.{form}", **{name: format_whole(value) for name, value in asdict(estimate).items()}
    )


def _format_share_interval(estimate: Estimate, words: Words) -> str:
    """Write an estimated share (0 to 1) in whole percent, with its interval unless both ends read the
    same.
    """
    texts = {name: f"{value:.0%}" for name, value in asdict(estimate).items()}
    return texts["median"] if texts["lower"] == texts["upper"] else words("bulletin.span", **texts)


def _eventual_count(period: pd.Series) -> Estimate:
    """Return the median and interval of the eventual count, from a row of the bulletin's table of periods."""
    return Estimate(period["median"], period["lower"], period["upper"])


def _build_answer(
    key: str, words: Words, headline: str, *sentences: str, marked: bool = False
) -> BulletinAnswer:
    """Build the answer to the bulletin's question `key` from a headline and those `sentences` that are not
    empty.

    `marked` highlights it on the page.
    """
    return BulletinAnswer(
        key, words(f"bulletin_{key}.question"), headline, " ".join(filter(None, sentences)), marked
    )


def _answer_newest(facts: BulletinFacts, words: Words) -> BulletinAnswer:
    """Answer how many cases the newest period has, how many it may have once all are in, and how many last
    year.
    """
    period = facts.periods[~facts.periods["ahead"]].iloc[-1]
    cases = words.count(period["reported"], "case")
    headline = words("bulletin_week.headline", cases=cases, period=words.period(period["date"], year=False))
    text = words("bulletin_week.complete")
    if period["share"] < 1:
        text = words(
            "bulletin_week.late",
            share=format_chance(period["share"]),
            span=format_count_interval(_eventual_count(period), words),
        )
    sentences = [text, _describe_holidays(facts, words)]
    if pd.notna(period["last_year"]):
        sentences.append(words("bulletin_week.last", n=format_whole(period["last_year"])))
    return replace(_build_answer("week", words, headline, *sentences), key=words.unit)


def _describe_holidays(facts: BulletinFacts, words: Words) -> str:
    """Return a sentence on how this week's or last week's holidays change the newest count, if they do."""
    recent = [holiday for holiday in facts.holidays if holiday.horizon <= 0]
    if not recent:
        return ""
    if len(recent) > 1:
        return words("bulletin_week.both")
    key = "bulletin_week.short" if recent[0].horizon == 0 else "bulletin_week.swollen"
    return words(key, share=f"{recent[0].share.median:.0%}")


def _answer_expected(facts: BulletinFacts, words: Words) -> BulletinAnswer:
    """Answer whether the newest count is above, within or below its forecast. Above is highlighted."""
    check = facts.expectation
    if check is None:
        return _build_answer(
            "expected", words, words("bulletin_expected.unknown"), words("bulletin_expected.none")
        )
    day = words.day(check.made, year=False)
    sentences = [words("bulletin_expected.said", day=day, span=format_count_interval(check.forecast, words))]
    share_reported = facts.periods[~facts.periods["ahead"]]["share"].iloc[-1]
    if share_reported < 1:
        sentences.append(
            words(
                "bulletin_expected.by_now",
                lower=format_whole(check.by_now.lower),
                upper=format_whole(check.by_now.upper),
            )
        )
    if check.verdict != "within":
        sentences.append(words("bulletin_expected.by_chance"))
    headline = words(f"bulletin_expected.{check.verdict}")
    return _build_answer("expected", words, headline, *sentences, marked=check.verdict == "above")


def _answer_ahead(facts: BulletinFacts, words: Words) -> BulletinAnswer:
    """Answer whether cases are forecast to rise, fall or stay level over the next weeks or months."""
    ahead = facts.periods[facts.periods["ahead"]]
    start = ahead["median"].iloc[0]
    end = ahead["median"].iloc[-1]
    names = {
        "start": words.period(ahead["date"].iloc[0], year=False),
        "end": words.period(ahead["date"].iloc[-1], year=False),
    }
    level = round(ahead["median"].mean())
    headline = words("bulletin_ahead.level" if level else "bulletin_ahead.none", n=format_whole(level))
    if abs(end - start) > max(1, _MAX_LEVEL_CHANGE * start):
        direction = "rising" if end > start else "falling"
        headline = words(
            f"bulletin_ahead.{direction}", first=format_whole(start), last=format_whole(end), **names
        )
    first = format_count_interval(_eventual_count(ahead.iloc[0]), words)
    last = format_count_interval(_eventual_count(ahead.iloc[-1]), words)
    sentences = [words("bulletin_ahead.text", first=first, last=last, **names)]
    short_weeks = [words.day(holiday.date, year=False) for holiday in facts.holidays if holiday.horizon > 0]
    if short_weeks:
        key = "bulletin_ahead.holiday" if len(short_weeks) == 1 else "bulletin_ahead.holidays"
        sentences.append(words(key, days=words.join_names(short_weeks)))
    return _build_answer("ahead", words, headline, *sentences)


def _answer_year(facts: BulletinFacts, words: Words) -> BulletinAnswer:
    """Answer how many cases the year has had so far, and how that compares with the same time last year."""
    year = facts.year
    headline = words("bulletin_year.headline", cases=words.count(year.reported, "case"), year=year.year)
    sentences = []
    if year.eventual.upper > year.reported:
        sentences.append(words("bulletin_year.late", span=format_count_interval(year.eventual, words)))
    if year.last_year is None:
        sentences.append(words("bulletin_year.no_last"))
    elif year.change is None:
        sentences.append(words("bulletin_year.last", n=format_whole(year.last_year)))
    else:
        percent = f"{abs(year.change):.0%}"
        direction = "more" if year.change > 0 else "fewer"
        if percent == "0%":
            direction = "same"
        sentences.append(words(f"bulletin_year.{direction}", percent=percent, n=format_whole(year.last_year)))
    if year.missing_periods:
        sentences.append(words("bulletin_year.missing", weeks=words.count(year.missing_periods, words.unit)))
    return _build_answer("year", words, headline, *sentences)


def _answer_season(facts: BulletinFacts, words: Words) -> BulletinAnswer:
    """Answer how many cases the season will have, how that forecast has moved, and whether it may top the
    last.
    """
    season = facts.season
    comparison = ""
    headline = words("bulletin_season.headline", n=format_whole(season.total.median), year=season.year)
    interval = words(
        "bulletin_season.interval",
        lower=format_whole(season.total.lower),
        upper=format_whole(season.total.upper),
    )
    moved = words("bulletin_season.first")
    if season.moved is not None:
        direction = "up" if season.moved > 0 else "down"
        if round(season.moved) == 0:
            direction = "same"
        day = words.day(season.since, year=False)
        moved = words(f"bulletin_season.{direction}", n=format_whole(abs(season.moved)), day=day)
    if season.last_season is not None and season.chance_above_last is not None:
        last = {"n": format_whole(season.last_season), "year": season.year - 1}
        comparison = words("bulletin_season.last", chance=format_chance(season.chance_above_last), **last)
    return _build_answer("season", words, headline, interval, moved, comparison)


def _answer_infected(facts: BulletinFacts, words: Words) -> BulletinAnswer:
    """Answer how many recent cases were infected last year rather than this, or say why that is not known."""
    timing = facts.infected
    if isinstance(timing, str):
        return _build_answer(
            "infected", words, words("bulletin_infected.unknown"), words(f"bulletin_infected.{timing}")
        )
    headline = words(
        f"bulletin_infected.of_{timing.span}", n=format_whole(timing.number), cases=format_whole(timing.cases)
    )
    shares = {
        name: _format_share_interval(getattr(timing, name), words) for name in ("last_year", "this_year")
    }
    return _build_answer(
        "infected", words, headline, words("bulletin_infected.text", model=timing.model, **shares)
    )


def _answer_traps(traps: TrapStatus, words: Words) -> BulletinAnswer:
    """Answer how the mosquito trap index stands against its thresholds. One that is met is highlighted."""
    limits = {name: format_plain(value) for name, value in traps.thresholds.items()}
    key = "mean" if traps.districts else "index"
    sentences = [
        words(f"bulletin_traps.{key}", index=format_plain(round(traps.index, 2)), day=words.day(traps.date))
    ]
    if traps.level != "stale":
        sentences += _describe_thresholds_met(traps, limits, words)
    sentences += [words("bulletin_traps.rules", **limits), words("bulletin_traps.no_alert")]
    headline = words(f"bulletin_traps.{traps.level}")
    return _build_answer("traps", words, headline, *sentences, marked=traps.level in ("advisory", "warning"))


def _join_districts(names: list[str], most: int, words: Words) -> str:
    """Join at `most` so many districts' names with commas, and say how many more there are."""
    more = [words("bulletin_traps.more", n=len(names) - most)] if len(names) > most else []
    return ", ".join([*names[:most], *more])


def _describe_thresholds_met(traps: TrapStatus, limits: dict[str, str], words: Words) -> list[str]:
    """Return sentences on which districts' trap indices meet the thresholds or, if undivided, for how long.

    `limits` holds each threshold as text, by name.
    """
    sentences = []
    if traps.districts:
        sentences.append(words("bulletin_traps.districts", n=traps.at_advisory, of=traps.districts, **limits))
        if traps.at_warning:
            names = _join_districts(traps.at_warning, _MAX_DISTRICTS_NAMED, words)
            sentences.append(words("bulletin_traps.named", names=names, **limits))
        for key, counted in (("late", True), ("silent", False)):
            late = [
                f"{each.name} ({format_plain(round(each.index, 2))}, {words.day(each.date)})"
                for each in traps.late
                if each.counted == counted
            ]
            if late:
                names = _join_districts(late, _MAX_LATE_DISTRICTS_NAMED, words)
                sentences.append(words(f"bulletin_traps.{key}", names=names))
        return sentences
    if traps.running:
        sentences.append(words("bulletin_traps.running", weeks=words.count(traps.running, "week"), **limits))
    if traps.level == "advisory":
        sentences.append(words("bulletin_traps.undivided"))
    return sentences
