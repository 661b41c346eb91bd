"""The bulletin's facts as short answers, and the small print under them."""

from dataclasses import asdict, dataclass

import pandas as pd

from vivax_bayes.reporting.bulletin.facts import Estimate, Facts, TrapStanding
from vivax_bayes.reporting.language import Words, chance, plain, whole

_MOST_NAMED = 4
# A forecast that changes by no more than this share, or by one case, is called level.
_LEVEL = 0.1


@dataclass(frozen=True)
class Answer:
    """One question of the bulletin. `key` is a stable word for it, and `marked` asks for attention."""

    key: str
    question: str
    headline: str
    text: str
    marked: bool = False


def answers(facts: Facts, words: Words) -> list[Answer]:
    """The answers, in the page's order; that on traps is last, if there is one."""
    found = [write(facts, words) for write in (_week, _expected, _ahead, _year, _season, _infected)]
    return found + ([_traps(facts.traps, words)] if facts.traps else [])


def alarms(facts: Facts, words: Words) -> list[str]:
    """The reasons not to trust the page."""
    doubted = {"unconverged": facts.unconverged, "misfit": facts.misfits}
    found = [words(f"bulletin.{key}", models=words.listed(names)) for key, names in doubted.items() if names]
    return [words("bulletin.synthetic")] * facts.synthetic + found


def small_print(facts: Facts, words: Words) -> list[str]:
    """Which models spoke, what was allowed for, and whose data it is."""
    kind = "tested" if facts.tested else "untested" if len(facts.members) > 1 else "alone"
    allowance = "complete" if facts.cases.reported is None else "allowed"
    notes = [words(f"bulletin_note.{kind}", models=words.listed(facts.members))]
    notes += [words(f"bulletin_note.{allowance}"), words("bulletin_note.intervals")]
    return notes + ([facts.cases.credit] if facts.cases.credit else [])


def span(estimate: Estimate, words: Words, form: str = "cases_span") -> str:
    """A count with its interval."""
    return words(f"bulletin.{form}", **{name: whole(value) for name, value in asdict(estimate).items()})


def _share(estimate: Estimate, words: Words) -> str:
    said = {name: f"{value:.0%}" for name, value in asdict(estimate).items()}
    return said["median"] if said["lower"] == said["upper"] else words("bulletin.span", **said)


def _estimate(week: pd.Series) -> Estimate:
    return Estimate(week["median"], week["lower"], week["upper"])


def _answer(key: str, words: Words, headline: str, *sentences: str, marked: bool = False) -> Answer:
    return Answer(key, words(f"bulletin_{key}.question"), headline, " ".join(filter(None, sentences)), marked)


def _week(facts: Facts, words: Words) -> Answer:
    week = facts.weeks[~facts.weeks["ahead"]].iloc[-1]
    headline = words("bulletin_week.headline", cases=words.count(week["reported"], "case"))
    text = words("bulletin_week.complete")
    if week["share"] < 1:
        text = words("bulletin_week.late", share=chance(week["share"]), span=span(_estimate(week), words))
    known = pd.notna(week["last_year"])
    return _answer(
        "week", words, headline, text, words("bulletin_week.last", n=whole(week["last_year"])) * known
    )


def _expected(facts: Facts, words: Words) -> Answer:
    if (seen := facts.expectation) is None:
        return _answer("expected", words, words("bulletin_expected.unknown"), words("bulletin_expected.none"))
    said = words(
        "bulletin_expected.said", day=words.day(seen.made, year=False), span=span(seen.forecast, words)
    )
    part = words("bulletin_expected.by_now", lower=whole(seen.by_now.lower), upper=whole(seen.by_now.upper))
    late = facts.weeks[~facts.weeks["ahead"]]["share"].iloc[-1] < 1
    chance_alone = words("bulletin_expected.by_chance") * (seen.verdict != "within")
    headline = words(f"bulletin_expected.{seen.verdict}")
    return _answer(
        "expected", words, headline, said, part * int(late), chance_alone, marked=seen.verdict == "above"
    )


def _ahead(facts: Facts, words: Words) -> Answer:
    ahead = facts.weeks[facts.weeks["ahead"]]
    start, end = ahead["median"].iloc[[0, -1]]
    level = round(ahead["median"].mean())
    headline = words("bulletin_ahead.level" if level else "bulletin_ahead.none", n=whole(level))
    if abs(end - start) > max(1, _LEVEL * start):
        way = "rising" if end > start else "falling"
        headline = words(f"bulletin_ahead.{way}", first=whole(start), last=whole(end))
    first, last = (span(_estimate(ahead.iloc[at]), words) for at in (0, -1))
    return _answer("ahead", words, headline, words("bulletin_ahead.text", first=first, last=last))


def _year(facts: Facts, words: Words) -> Answer:
    year = facts.year
    headline = words("bulletin_year.headline", cases=words.count(year.reported, "case"), year=year.year)
    late = words("bulletin_year.late", span=span(year.eventual, words)) * (
        year.eventual.upper > year.reported
    )
    if year.last_year is None:
        against = words("bulletin_year.no_last")
    elif year.change is None:
        against = words("bulletin_year.last", n=whole(year.last_year))
    else:
        percent = f"{abs(year.change):.0%}"
        way = "same" if percent == "0%" else "more" if year.change > 0 else "fewer"
        against = words(f"bulletin_year.{way}", percent=percent, n=whole(year.last_year))
    gaps = words("bulletin_year.missing", weeks=words.count(year.missing_weeks, "week"))
    return _answer("year", words, headline, late, against, gaps * bool(year.missing_weeks))


def _season(facts: Facts, words: Words) -> Answer:
    season, against = facts.season, ""
    headline = words("bulletin_season.headline", n=whole(season.total.median), year=season.year)
    interval = words(
        "bulletin_season.interval", lower=whole(season.total.lower), upper=whole(season.total.upper)
    )
    moved = words("bulletin_season.first")
    if season.moved is not None:
        way = "same" if not round(season.moved) else "up" if season.moved > 0 else "down"
        day = words.day(season.since, year=False)
        moved = words(f"bulletin_season.{way}", n=whole(abs(season.moved)), day=day)
    if season.last_season is not None and season.chance_above_last is not None:
        last = {"n": whole(season.last_season), "year": season.year - 1}
        against = words("bulletin_season.last", chance=chance(season.chance_above_last), **last)
    return _answer("season", words, headline, interval, moved, against)


def _infected(facts: Facts, words: Words) -> Answer:
    split = facts.infected
    if isinstance(split, str):
        return _answer(
            "infected", words, words("bulletin_infected.unknown"), words(f"bulletin_infected.{split}")
        )
    headline = words(f"bulletin_infected.of_{split.span}", n=whole(split.number), cases=whole(split.cases))
    shares = {name: _share(getattr(split, name), words) for name in ("last_year", "this_year")}
    return _answer("infected", words, headline, words("bulletin_infected.text", model=split.model, **shares))


def _traps(traps: TrapStanding, words: Words) -> Answer:
    limits = {name: plain(value) for name, value in traps.thresholds.items()}
    name = "mean" if traps.districts else "index"
    newest = words(f"bulletin_traps.{name}", index=plain(round(traps.index, 2)), day=words.day(traps.date))
    standing = []
    if traps.level != "stale" and traps.districts:
        named, more = traps.at_warning[:_MOST_NAMED], len(traps.at_warning) - _MOST_NAMED
        named += [words("bulletin_traps.more", n=more)] * (more > 0)
        standing = [words("bulletin_traps.districts", n=traps.at_advisory, of=traps.districts, **limits)]
        standing += [words("bulletin_traps.named", names=", ".join(named), **limits)] * bool(named)
    elif traps.level != "stale":
        running = words("bulletin_traps.running", weeks=words.count(traps.running, "week"), **limits)
        standing = [
            running * bool(traps.running),
            words("bulletin_traps.undivided") * (traps.level == "advisory"),
        ]
    rules = words("bulletin_traps.rules", **limits), words("bulletin_traps.no_alert")
    headline, marked = words(f"bulletin_traps.{traps.level}"), traps.level in ("advisory", "warning")
    return _answer("traps", words, headline, newest, *standing, *rules, marked=marked)
