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

_PHONE = (4.4, 3.2)
_LAYOUTS = {style.SMALL: "small", style.SEASON: "seasons"}
Block = dict[str, Any]


@dataclass(frozen=True)
class Marked:
    """A table's cell or heading, shown as it is. Its `mark` is a grade, ``prose`` or ``code``."""

    text: str
    mark: str = ""


@dataclass
class Section:
    """One section, as it is being written. A `key` names an entry of the words."""

    name: str
    words: Words
    synthetic: bool
    blocks: list[Block] = field(default_factory=list)

    def say(self, key: str, **values: object) -> None:
        """Add a paragraph from the words."""
        self.add("paragraph", self.words(f"text.{key}", **values))

    def heading(self, key: str) -> None:
        """Add a subheading."""
        self.add("heading", self.words(f"heading.{key}"))

    def add(self, kind: str, text: str | list[str]) -> None:
        """Add finished text: a ``paragraph``, ``heading``, ``aside``, ``code`` or ``list``."""
        if text:
            self.blocks.append({"kind": kind, "text": text})

    def side_by_side(self, first: str = "") -> AbstractContextManager[None]:
        """What is added meanwhile stands in two columns, if there is room. The `first` may be ``narrow``."""
        return self._nested({"kind": "row", "first": first})

    def together(self) -> AbstractContextManager[None]:
        """What is added meanwhile shares one of those columns."""
        return self._nested({"kind": "column"})

    def folded(self, key: str) -> AbstractContextManager[None]:
        """What is added meanwhile is shut away under a heading, but for print."""
        return self._nested({"kind": "fold", "title": self.words(f"heading.{key}")})

    def figure(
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
        """Add a figure, with what it `shows` in its text alternative.

        `draw` gets axes, or a list of so many `panels`. Each is its own picture, so that they can reflow.
        A figure wider than a panel is drawn again at the width of a phone. `colours` is a key that the
        panels share, by label.
        """
        title, caption = (self.words(f"{part}.{key}", **values) for part in ("title", "caption"))
        sizes = [size, (_PHONE[0], max(_PHONE[1], size[1]))] if size[0] > style.PANEL[0] else [size]
        pictures = []
        for each in sizes:
            axes = [canvas.blank(each) for _ in range(panels or 1)]
            draw(axes if panels else axes[0])
            canvas.lay_out(axes, alike=size == style.SEASON)
            pictures += axes
        svgs = [self._svg(ax, f"{title} {at}") for at, ax in enumerate(pictures)]
        layout = "wide" if len(sizes) > 1 else _LAYOUTS.get(size, "pair" if panels else "single")
        text = {"title": title, "caption": caption, "alt": f"{title}. {shows or caption}"}
        self.blocks.append({"kind": "figure", "svgs": svgs, "layout": layout, "colours": colours} | text)

    def table(
        self,
        key: str,
        rows: Sequence[Mapping[Any, Any]],
        data: pd.DataFrame,
        *,
        fold: bool = False,
        **values: object,
    ) -> None:
        """Add `rows` of text by column key, with the unrounded `data` to download; `fold` shuts it."""
        if rows:
            head = [x.text if isinstance(x, Marked) else self.words(f"column.{x}", **values) for x in rows[0]]
            cells = [[x if isinstance(x, Marked) else Marked(str(x)) for x in row.values()] for row in rows]
            title = self.words(f"table.{key}", **values)
            self.blocks.append(
                {"kind": "table", "title": title, "head": head, "rows": cells, "fold": fold}
                | self._file(key, data)
            )

    def download(self, key: str, data: pd.DataFrame) -> None:
        """Offer a table that is too long to show."""
        self.blocks.append({"kind": "download", "title": self.words(f"table.{key}")} | self._file(key, data))

    @contextmanager
    def _nested(self, block: Block) -> Iterator[None]:
        outer, self.blocks = self.blocks, []
        yield
        self.blocks = [*outer, *[block | {"blocks": self.blocks}] * bool(self.blocks)]

    def _file(self, key: str, data: pd.DataFrame) -> Block:
        """With a byte-order mark, without which Excel garbles Hangul."""
        text = csv_text(data.assign(synthetic="yes") if self.synthetic else data)
        return {
            "file": f"{key.replace('_', '-')}.csv",
            "csv": base64.b64encode(text.encode("utf-8-sig")).decode(),
        }

    def _svg(self, ax: Axes, name: str) -> str:
        if self.synthetic:
            style.stamp(ax, self.words)
        return canvas.inline(ax, name)
