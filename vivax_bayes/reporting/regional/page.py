"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from vivax_bayes.regional.districts.outlook import FALSE_DISCOVERY_RATE
from vivax_bayes.regional.places import TOTAL
from vivax_bayes.regional.result import JointFit
from vivax_bayes.regional.shapes import Shape
from vivax_bayes.reporting.figures import canvas, style
from vivax_bayes.reporting.language import NOTHING, chance, fixed, rounded, whole, years
from vivax_bayes.reporting.regional import figures, findings
from vivax_bayes.reporting.regional.words import RegionalWords, own_catalogue
from vivax_bayes.reporting.sections.blocks import Marked, Section

_LEADING, _PANELS = 20, 15
_MAP, _WEEKS = (4.6, 5.6), (4.6, 2.5)
_HERE = Path(__file__).parent


def render(fit: JointFit, shapes: Sequence[Shape] | None, words: RegionalWords) -> str:
    """The whole page."""
    writer, places = _SectionWriter(fit, shapes or (), words), fit.places
    writers = (
        writer.ranking,
        writer.map,
        writer.courses,
        writer.transmission,
        writer.boundaries,
        writer.method,
        writer.appendix,
    )
    sections = [Section(write.__name__, words, places.synthetic) for write in writers]
    with canvas.for_the_page():
        for write, section in zip(writers, sections, strict=True):
            write(section)
    loader = FileSystemLoader([_HERE, _HERE.with_name("templates")])
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    span, last_day = years(*places.periods.years[[0, -1]]), words.day(places.periods.ends[-1])
    return templates.get_template("page.html").render(
        words=words,
        title=words("page.synthetic" if places.synthetic else "page.title", years=span),
        about=words("page.about", source=places.source, places=len(places.names), day=last_day),
        cautions=findings.cautions(fit, words),
        cards=findings.cards(fit, words),
        sections={section.name: section.blocks for section in sections if section.blocks},
    )


class _SectionWriter:
    """Each public method writes the section of its name, or leaves it empty."""

    def __init__(self, fit: JointFit, shapes: Sequence[Shape], words: RegionalWords) -> None:
        self.fit, self.shapes, self.words = fit, shapes, words
        self.kind = "districts" if fit.places.periods.unit == "year" else "regions"
        year = int(fit.table["year"].iloc[0])
        self.values: dict[str, Any] = {"year": year, "last": year - 1, "threshold": whole(fit.threshold)}
        self.long = len(fit.table) > _LEADING + 5
        self.changed = {sign.location for sign in fit.signs}
        self.flagged = fit.table["flagged"] if "flagged" in fit.table else pd.Series(False, fit.table.index)

    def ranking(self, section: Section) -> None:
        table = self.fit.table
        section.say(f"ranking_{self.kind}", rate=chance(FALSE_DISCOVERY_RATE), **self.values)
        if self.long:
            kept = (table.index < _LEADING) | self.flagged | (table["location"] == TOTAL)
            self._table(section, "leading", table[kept], n=_LEADING)
        else:
            self._table(section, "places", table)
        if "population" in table:
            self._name_missing(
                section, "no_population", table["location"][:-1][table["population"][:-1].isna()]
            )

    def map(self, section: Section) -> None:
        if not self.shapes:
            return
        table, words = self.fit.table[:-1].set_index("location"), self.words
        name, key = ("rate_median", "key.rate") if "population" in table else ("median", "key.cases")

        def draw(axes: list[Any]) -> None:
            steps = figures.steps_for(table[name].to_numpy(float))
            figures.shaded(axes[0], self.shapes, table[name], steps, words(key), words)
            title = words("key.chance", **self.values)
            figures.shaded(
                axes[1], self.shapes, 100 * table["chance_above"], figures.CHANCE_STEPS, title, words
            )

        section.figure("map", draw, size=_MAP, panels=2, **self.values)
        drawn = {shape.location for shape in self.shapes}
        self._name_missing(section, "unmapped", [each for each in table.index if each not in drawn])

    def courses(self, section: Section) -> None:
        names = self.fit.table["location"]
        shown = list(dict.fromkeys([TOTAL, *names[self.flagged], *names]))[:_PANELS]
        draw, size = (figures.district, style.SMALL) if self.kind == "districts" else (figures.region, _WEEKS)
        self._multiples(section, self.kind, draw, self.fit, shown, size)

    def transmission(self, section: Section) -> None:
        table = self.fit.reproduction
        if table.empty:
            return
        section.say("transmission")
        names = self.fit.table["location"][:-1].tolist()
        self._multiples(section, "reproduction", figures.reproduction, table, names, style.SMALL)
        rows: dict[int, dict[Any, Any]] = {year: {"year": year} for year in table["year"]}
        for row in table.to_dict("records"):
            rows[row["year"]][Marked(row["location"])] = findings.cases_range(
                row, self.words, say=lambda x: fixed(x, 2)
            )
        section.table("reproduction", list(rows.values()), table)

    def boundaries(self, section: Section) -> None:
        if not self.fit.signs:
            return
        section.say("boundaries")
        data = pd.DataFrame([vars(sign) | {"related": ", ".join(sign.related)} for sign in self.fit.signs])
        rows = [
            {
                "location": sign.location,
                "sign": Marked(self.words(f"sign.{sign.kind}", year=sign.year), "prose"),
                "related": Marked(related, "prose"),
            }
            for sign, related in zip(self.fit.signs, data["related"], strict=True)
        ]
        section.table("signs", rows, data.astype({"year": "Int64"}))

    def method(self, section: Section) -> None:
        fit, words, seen = self.fit, self.words, self.fit.diagnostics
        section.say(f"method_{self.kind}", model=fit.datatree.attrs.get("model", ""))
        unmeasured = [
            name
            for name, own in fit.fits.items()
            if own.weather is None and "warming" in own.model.simulator.levers
        ]
        self._name_missing(section, "default_climate", unmeasured)
        section.say(
            "sampling",
            draws=whole(seen.draws),
            runs=seen.runs,
            r_hat=fixed(seen.r_hat, 3),
            ess=whole(seen.ess),
        )
        rows = []
        for row in fit.parameters.to_dict("records"):
            key = f"meaning.{row['parameter']}"
            meaning = words(key) if key in own_catalogue() else words.known(row["meaning"])
            estimate = findings.cases_range(row, words, say=rounded)
            rows.append(
                {"parameter": row["parameter"], "estimate": estimate, "meaning": Marked(meaning, "prose")}
            )
        section.table("parameters", rows, fit.parameters, fold=True)
        credits = dict.fromkeys(each.credit for each in fit.places.cases.values() if each.credit)
        section.add(
            "list", [*(findings.note_text(note, words) for note in findings.reader_notes(fit)), *credits]
        )

    def appendix(self, section: Section) -> None:
        if self.long:
            self._table(section, "places", self.fit.table, fold=True)

    def _table(self, section: Section, key: str, table: pd.DataFrame, **more: Any) -> None:
        rows = [self._row(row) for row in table.astype({"last_year": float}).to_dict("records")]
        section.table(key, rows, table, **more, **self.values)

    def _row(self, row: dict[Any, Any]) -> dict[str, Any]:
        words = self.words
        cells: dict[str, Any] = {
            "location": words.place(row["location"]),
            "forecast": findings.cases_range(row, words),
        }
        if "population" in row:
            known = np.isfinite(row["population"])
            cells["rate"] = (
                findings.cases_range(row, words, "rate_", lambda x: fixed(x, 1)) if known else NOTHING
            )
        for name in ("chance_above", "chance_none", "chance_above_last"):
            if name in row:
                cells[name] = chance(row[name])
        if self.fit.places.periods.years[-1] == row["year"]:
            cells["so_far"] = whole(row["so_far"])
        cells["last_year"] = whole(row["last_year"])
        if "expected" in row:
            cells["expected"] = fixed(row["expected"], 1)
            remarks = [words("word.flagged")] * row["flagged"] + [words("word.changed")] * (
                row["location"] in self.changed
            )
            cells["remark"] = Marked(
                ", ".join(remarks), "serious" if row["flagged"] else "mild" if remarks else ""
            )
        return cells

    def _multiples(
        self,
        section: Section,
        key: str,
        draw: Callable[..., None],
        of: Any,
        names: list[str],
        size: tuple[float, float],
    ) -> None:
        def each(axes: list[Any]) -> None:
            for ax, name in zip(axes, names, strict=True):
                draw(ax, of, name, self.words)

        section.figure(key, each, size=size, panels=len(names))

    def _name_missing(self, section: Section, key: str, names: Any) -> None:
        if len(names):
            section.add("aside", self.words(f"text.{key}", names=self.words.listed(names)))
