"""What a section is made of: text, figures and tables. The template escapes all of it but the SVG."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes._files import csv_text
from vivax_bayes.reporting.figures import canvas, style
from vivax_bayes.reporting.language import Words

_PHONE_SIZE = (4.4, 3.2)  # inches; narrow enough that a figure's text stays legible on a phone
_GRID_CLASSES = {style.SMALL: "small", style.SEASON: "seasons"}  # the CSS class for panels of each size
Block = dict[str, Any]  # one element of a section for the template, which tells them apart by "kind"


@dataclass(frozen=True)
class TableCell:
    """A table's cell or column heading, whose text is shown as it is and not looked up in the word files.

    Attributes
    ----------
    text
        What is shown.
    css_class
        Its CSS class, if any: a grade, ``prose``, ``code``, or ``group`` for a row that heads others.
    """

    text: str
    css_class: str = ""


@dataclass
class Section:
    """One section of a page, to which text, figures and tables are added in order.

    Attributes
    ----------
    name
        The section's id in the page.
    words
        The page's language.
    synthetic
        Whether the data are made up, in which case every figure and download says so.
    blocks
        What has been added so far, for the template.
    """

    name: str
    words: Words
    synthetic: bool
    blocks: list[Block] = field(default_factory=list)

    def add_paragraph(self, key: str, **values: object) -> None:
        """Add the word files' entry ``text.{key}`` as a paragraph, with `values` filled in."""
        self.add_text("paragraph", self.words(f"text.{key}", **values))

    def add_heading(self, key: str) -> None:
        """Add the word files' entry ``heading.{key}`` as a subheading."""
        self.add_text("heading", self.words(f"heading.{key}"))

    def add_text(self, kind: str, text: str | list[str]) -> None:
        """Add finished text to the section, unless the text is empty.

        Parameters
        ----------
        kind
            ``paragraph``, ``heading``, ``aside``, ``note`` or ``code`` for a string; ``list`` or
            ``columns`` for a list of strings.
        text
            The text, already in the page's language.
        """
        if text:
            self.blocks.append({"kind": kind, "text": text})

    def side_by_side(self, first: str = "") -> AbstractContextManager[None]:
        """Return a context in which added blocks stand in two columns, if the screen has room.

        The columns are equal, unless `first` is ``"narrow"``.
        """
        return self._nested({"kind": "row", "first": first})

    def together(self) -> AbstractContextManager[None]:
        """Return a context in which added blocks share one column of a `side_by_side` row."""
        return self._nested({"kind": "column"})

    def folded(self, key: str) -> AbstractContextManager[None]:
        """Return a context in which added blocks are collapsed under the entry ``heading.{key}``.

        The reader opens them with a click. In print they are always open.
        """
        return self._nested({"kind": "fold", "title": self.words(f"heading.{key}")})

    def add_figure(
        self,
        key: str,
        draw: Callable[[Any], object],
        *,
        shows: str = "",
        size: tuple[float, float] = style.PANEL,
        panels: int | None = None,
        colours: Mapping[str, str] | None = None,
        **values: object,
    ) -> None:
        """Draw a figure and add it to the section as inline SVG, with its title and caption.

        Each panel is a picture of its own, so that panels can reflow. A wide figure is drawn a second
        time, at the width of a phone.

        Parameters
        ----------
        key
            Names the word files' entries ``title.{key}`` and ``caption.{key}``.
        draw
            Draws on the axes that it is given, or on a list of axes if `panels` is set.
        shows
            What the figure shows, for screen readers. The default is the caption.
        size
            The width and height of each panel, in inches.
        panels
            The number of panels.
        colours
            A legend that the panels share, as a colour for each label.
        **values
            Values for the fields of the title and the caption.
        """
        title = self.words(f"title.{key}", **values)
        caption = self.words(f"caption.{key}", **values)
        sizes = [size]
        if size[0] > style.PANEL[0]:
            sizes.append((_PHONE_SIZE[0], max(_PHONE_SIZE[1], size[1])))
            layout = "wide"
        else:
            layout = _GRID_CLASSES.get(size, "pair" if panels else "single")
        pictures = []
        for picture_size in sizes:
            axes = [canvas.new_axes(picture_size) for _ in range(panels or 1)]
            draw(axes if panels else axes[0])
            canvas.lay_out(axes, alike=size == style.SEASON)
            pictures += axes
        svgs = [self._render_svg(ax, f"{title} {index}") for index, ax in enumerate(pictures)]
        text = {"title": title, "caption": caption, "alt": f"{title}. {shows or caption}"}
        self.blocks.append({"kind": "figure", "svgs": svgs, "layout": layout, "colours": colours} | text)

    def add_table(
        self,
        key: str,
        rows: Sequence[Mapping[Any, Any]],
        data: pd.DataFrame,
        *,
        fold: bool = False,
        **values: object,
    ) -> None:
        """Add a table to the section, with a link to download its numbers. With no rows, nothing is added.

        Parameters
        ----------
        key
            Names the title, the word files' entry ``table.{key}``, and the CSV file.
        rows
            Each row's cells, by column. A column is a key of the word files' ``column`` table, or a
            `TableCell` that holds its heading.
        data
            The unrounded numbers, for the download.
        fold
            Whether the table starts collapsed. In print it is open.
        **values
            Values for the fields of the title and the column headings.
        """
        if not rows:
            return
        headings = [
            column.text if isinstance(column, TableCell) else self.words(f"column.{column}", **values)
            for column in rows[0]
        ]
        cells = [
            [cell if isinstance(cell, TableCell) else TableCell(str(cell)) for cell in row.values()]
            for row in rows
        ]
        title = self.words(f"table.{key}", **values)
        block = {"kind": "table", "title": title, "head": headings, "rows": cells, "fold": fold}
        self.blocks.append(block | self._encode_csv(key, data))

    def add_download(self, key: str, data: pd.DataFrame) -> None:
        """Add a link, titled by the entry ``table.{key}``, to download as CSV a table too long to show."""
        self.blocks.append(
            {"kind": "download", "title": self.words(f"table.{key}")} | self._encode_csv(key, data)
        )

    @contextmanager
    def _nested(self, container: Block) -> Iterator[None]:
        """Gather the blocks added within this context into `container`, and add that if it is not empty."""
        outer_blocks = self.blocks
        self.blocks = []
        yield
        if self.blocks:
            outer_blocks.append(container | {"blocks": self.blocks})
        self.blocks = outer_blocks

    def _encode_csv(self, key: str, data: pd.DataFrame) -> Block:
        """Return a download's ``file`` name, made from `key`, and its ``csv``: the table encoded in base
        64.

        The CSV starts with a byte-order mark, without which Excel garbles Hangul. Made-up data gain a
        column that says so.
        """
        text = csv_text(data.assign(synthetic="yes") if self.synthetic else data)
        return {
            "file": f"{key.replace('_', '-')}.csv",
            "csv": base64.b64encode(text.encode("utf-8-sig")).decode(),
        }

    def _render_svg(self, ax: Axes, name: str) -> str:
        """Return the figure of `ax` as an SVG element, stamped if the data are made up.

        `name` keeps the element's ids apart from those of the page's other figures.
        """
        if self.synthetic:
            style.stamp_synthetic(ax, self.words)
        return canvas.to_inline_svg(ax, name)
