"""The regional report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.regional.districts.outlook import FALSE_DISCOVERY_RATE
from vivax_bayes.regional.places import TOTAL
from vivax_bayes.regional.result import JointFit
from vivax_bayes.regional.shapes import Shape
from vivax_bayes.reporting.figures import canvas, style
from vivax_bayes.reporting.language import (
    NO_VALUE,
    format_chance,
    format_estimate,
    format_fixed,
    format_whole,
    format_years,
)
from vivax_bayes.reporting.regional import figures, first_screen
from vivax_bayes.reporting.regional.words import RegionalWords, load_regional_catalogue
from vivax_bayes.reporting.sections.blocks import Section, TableCell
from vivax_bayes.reporting.templating import render_template

_LEADING_PLACES = 20  # rows of a long ranking that are shown first; the appendix has them all
_MAX_FULL_RANKING = _LEADING_PLACES + 5  # rows; cutting a ranking no longer than this would save little
_MAX_PANELS = 15  # of places' counts; more would make the page long and slow to draw
_MAP_SIZE = (4.6, 5.6)  # inches
_REGION_PANEL_SIZE = (4.6, 2.5)  # inches


def render_regional_report(fit: JointFit, shapes: Sequence[Shape] | None, words: RegionalWords) -> str:
    """Return the HTML of the report on a joint fit of several places, with maps if their `shapes` are
    given.
    """
    writer = _SectionWriter(fit, shapes or (), words)
    places = fit.places
    section_writers = {
        "ranking": writer.write_ranking,
        "map": writer.write_maps,
        "courses": writer.write_time_series,
        "transmission": writer.write_transmission,
        "boundaries": writer.write_boundaries,
        "method": writer.write_method,
        "appendix": writer.write_appendix,
    }
    sections = [Section(name, words, places.synthetic) for name in section_writers]
    with canvas.page_style():
        for section in sections:
            section_writers[section.name](section)
    fitted_years = format_years(*places.periods.years[[0, -1]])
    last_day = words.day(places.periods.ends[-1])
    return render_template(
        "regional.html",
        words=words,
        title=words("page.synthetic" if places.synthetic else "page.title", years=fitted_years),
        about=words("page.about", source=places.source, places=len(places.names), day=last_day),
        warnings=first_screen.collect_warnings(fit, words),
        cards=first_screen.answer_cards(fit, words),
        sections={section.name: section.blocks for section in sections if section.blocks},
    )


class _SectionWriter:
    """Writes the sections of the regional report. A section with nothing to show is left empty.

    Attributes
    ----------
    fit, shapes, words
        The joint fit, the places' outlines (possibly none), and the page's language.
    kind
        ``"districts"`` for yearly counts, or ``"regions"`` for weekly or monthly ones.
    fields
        The forecast ``year``, the ``last`` year and the ``threshold``, which many texts mention.
    has_long_ranking
        Whether the ranking is cut short, with the whole of it in an appendix.
    changed_places
        The places whose counts suggest a change of boundary.
    flagged
        For each row of the ranking, whether last year's cases were more than chance explains.
    """

    def __init__(self, fit: JointFit, shapes: Sequence[Shape], words: RegionalWords) -> None:
        """Keep the joint fit, the places' outlines and the language, and work out what the sections share."""
        self.fit = fit
        self.shapes = shapes
        self.words = words
        self.kind = "districts" if fit.places.periods.unit == "year" else "regions"
        year = int(fit.table["year"].iloc[0])
        self.fields: dict[str, Any] = {
            "year": year,
            "last": year - 1,
            "threshold": format_whole(fit.threshold),
        }
        self.has_long_ranking = len(fit.table) > _MAX_FULL_RANKING
        self.changed_places = {change.location for change in fit.signs}
        self.flagged = fit.table["flagged"] if "flagged" in fit.table else pd.Series(False, fit.table.index)

    def write_ranking(self, section: Section) -> None:
        """Write the table of places by forecast cases. A long one keeps the leading, the flagged and the
        total.
        """
        table = self.fit.table
        section.add_paragraph(f"ranking_{self.kind}", rate=format_chance(FALSE_DISCOVERY_RATE), **self.fields)
        if self.has_long_ranking:
            kept = (table.index < _LEADING_PLACES) | self.flagged | (table["location"] == TOTAL)
            self._add_ranking(section, "leading", table[kept], n=_LEADING_PLACES)
        else:
            self._add_ranking(section, "places", table)
        if "population" in table:
            self._add_aside_on_places(
                section, "no_population", table["location"][:-1][table["population"][:-1].isna()]
            )

    def write_maps(self, section: Section) -> None:
        """Write two maps, if there are outlines: of forecast cases or rates, and of the chance of passing
        the threshold.
        """
        if not self.shapes:
            return
        table = self.fit.table[:-1].set_index("location")
        words = self.words
        has_population = "population" in table
        column = "rate_median" if has_population else "median"
        title_key = "key.rate" if has_population else "key.cases"

        def draw(axes: list[Any]) -> None:
            """Draw the map of forecast cases or rates on the first of `axes`, and that of chances on the
            second.
            """
            class_limits = figures.choose_class_limits(table[column].to_numpy(float))
            figures.draw_choropleth(
                axes[0], self.shapes, table[column], class_limits, words(title_key), words
            )
            title = words("key.chance", **self.fields)
            figures.draw_choropleth(
                axes[1], self.shapes, 100 * table["chance_above"], figures.CHANCE_CLASS_LIMITS, title, words
            )

        section.add_figure("map", draw, size=_MAP_SIZE, panels=2, **self.fields)
        drawn = {shape.location for shape in self.shapes}
        self._add_aside_on_places(section, "unmapped", [place for place in table.index if place not in drawn])

    def write_time_series(self, section: Section) -> None:
        """Write panels of counts, fit and forecast: for the total, the flagged places, and then the
        leading ones.
        """
        names = self.fit.table["location"]
        shown = list(dict.fromkeys([TOTAL, *names[self.flagged], *names]))[:_MAX_PANELS]
        if self.kind == "districts":
            self._add_small_multiples(section, self.kind, figures.draw_district, self.fit, shown, style.SMALL)
        else:
            self._add_small_multiples(
                section, self.kind, figures.draw_region, self.fit, shown, _REGION_PANEL_SIZE
            )

    def write_transmission(self, section: Section) -> None:
        """Write each region's yearly reproduction numbers, as panels and as a table, if the fit has any."""
        table = self.fit.reproduction
        if table.empty:
            return
        section.add_paragraph("transmission")
        names = self.fit.table["location"][:-1].tolist()
        self._add_small_multiples(
            section, "reproduction", figures.draw_reproduction, table, names, style.SMALL
        )
        rows: dict[int, dict[Any, Any]] = {year: {"year": year} for year in table["year"]}
        for row in table.to_dict("records"):
            rows[row["year"]][TableCell(row["location"])] = first_screen.format_interval(
                row, self.words, formatter=lambda value: format_fixed(value, 2)
            )
        section.add_table("reproduction", list(rows.values()), table)

    def write_boundaries(self, section: Section) -> None:
        """Write the table of places whose counts suggest a change of boundary, if there are any."""
        if not self.fit.signs:
            return
        section.add_paragraph("boundaries")
        data = pd.DataFrame(
            [vars(change) | {"related": ", ".join(change.related)} for change in self.fit.signs]
        )
        rows = [
            {
                "location": change.location,
                "sign": TableCell(self.words(f"sign.{change.kind}", year=change.year), "prose"),
                "related": TableCell(related, "prose"),
            }
            for change, related in zip(self.fit.signs, data["related"], strict=True)
        ]
        section.add_table("signs", rows, data.astype({"year": "Int64"}))

    def write_method(self, section: Section) -> None:
        """Write the section on the method: the model, the sampling, the estimates, and the data's
        assumptions and credit.
        """
        fit = self.fit
        words = self.words
        diagnostics = self.fit.diagnostics
        section.add_paragraph(f"method_{self.kind}", model=fit.datatree.attrs.get("model", ""))
        without_weather = [
            name
            for name, place_fit in fit.fits.items()
            if place_fit.weather is None and "warming" in place_fit.model.simulator.levers
        ]
        self._add_aside_on_places(section, "default_climate", without_weather)
        section.add_paragraph(
            "sampling",
            draws=format_whole(diagnostics.draws),
            runs=diagnostics.runs,
            r_hat=format_fixed(diagnostics.r_hat, 3),
            ess=format_whole(diagnostics.ess),
        )
        rows = []
        for row in fit.parameters.to_dict("records"):
            key = f"meaning.{row['parameter']}"
            meaning = words(key) if key in load_regional_catalogue() else words.translate(row["meaning"])
            estimate = first_screen.format_interval(row, words, formatter=format_estimate)
            rows.append(
                {"parameter": row["parameter"], "estimate": estimate, "meaning": TableCell(meaning, "prose")}
            )
        section.add_table("parameters", rows, fit.parameters, fold=True)
        credits = dict.fromkeys(cases.credit for cases in fit.places.cases.values() if cases.credit)
        section.add_text(
            "list",
            [*(first_screen.note_text(note, words) for note in first_screen.reader_notes(fit)), *credits],
        )

    def write_appendix(self, section: Section) -> None:
        """Write the whole ranking of places, collapsed, if the first section showed only a part of it."""
        if self.has_long_ranking:
            self._add_ranking(section, "places", self.fit.table, fold=True)

    def _add_ranking(self, section: Section, key: str, table: pd.DataFrame, **more: Any) -> None:
        """Add rows of the ranking to a section, under the title ``table.{key}``, whose other fields `more`
        fills.
        """
        rows = [self._ranking_cells(row) for row in table.astype({"last_year": float}).to_dict("records")]
        section.add_table(key, rows, table, **more, **self.fields)

    def _ranking_cells(self, row: dict[Any, Any]) -> dict[str, Any]:
        """Turn one place's row of the ranking into the table's cells of text, by column key."""
        words = self.words
        cells: dict[str, Any] = {
            "location": words.place(row["location"]),
            "forecast": first_screen.format_interval(row, words),
        }
        if "population" in row:
            has_population = np.isfinite(row["population"])
            cells["rate"] = (
                first_screen.format_interval(row, words, "rate_", lambda rate: format_fixed(rate, 1))
                if has_population
                else NO_VALUE
            )
        for name in ("chance_above", "chance_none", "chance_above_last"):
            if name in row:
                cells[name] = format_chance(row[name])
        if self.fit.places.periods.years[-1] == row["year"]:
            cells["so_far"] = format_whole(row["so_far"])
        cells["last_year"] = format_whole(row["last_year"])
        if "expected" in row:
            cells["expected"] = format_fixed(row["expected"], 1)
            cells["remark"] = self._remark_cell(row)
        return cells

    def _remark_cell(self, row: dict[Any, Any]) -> TableCell:
        """Return the cell that says if a place had excess cases (serious) or may have new boundaries
        (mild).
        """
        remarks = []
        if row["flagged"]:
            remarks.append(self.words("word.flagged"))
        if row["location"] in self.changed_places:
            remarks.append(self.words("word.changed"))
        if not remarks:
            return TableCell("")
        return TableCell(", ".join(remarks), "serious" if row["flagged"] else "mild")

    def _add_small_multiples(
        self,
        section: Section,
        key: str,
        draw: Callable[..., None],
        source: Any,
        names: list[str],
        size: tuple[float, float],
    ) -> None:
        """Add a figure of small multiples to a section, with a panel for each place.

        Parameters
        ----------
        section, key
            The section, and the key of the figure's title and caption in the word files.
        draw
            Draws one panel, when called as ``draw(ax, source, name, words)``.
        source
            The fit or table that the panels are drawn from.
        names
            The places.
        size
            The width and height of each panel, in inches.
        """

        def draw_panels(axes: list[Any]) -> None:
            """Draw one place on each of `axes`, in the order of the places' names."""
            for ax, name in zip(axes, names, strict=True):
                draw(ax, source, name, self.words)

        section.add_figure(key, draw_panels, size=size, panels=len(names))

    def _add_aside_on_places(self, section: Section, key: str, names: Any) -> None:
        """Add the entry ``text.{key}`` as an aside that lists the places in `names`, unless there are
        none.
        """
        if len(names):
            section.add_text("aside", self.words(f"text.{key}", names=self.words.join_names(names)))
