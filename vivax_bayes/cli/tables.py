"""Laying out a table of text within a width, with every cell whole.

Headings wrap first, then long text. A table that is still too wide is split into several, each
beginning with the columns that tell the rows apart. Only a word too long for a line is ever broken.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

_GAP = "  "
_SHORT_TEXT = 26  # a cell no longer than this, such as a median with its range, stays on one line
_WORDS = r"\S+\s*"
_HEADING_WORDS = r"[^\s_]*_+\s*|[^\s_]+\s*"


@dataclass(frozen=True)
class TextColumn:
    """A heading and its cells. Numbers are set to the right."""

    heading: str
    cells: Sequence[str]
    numeric: bool

    @property
    def body(self) -> int:
        """The width of the widest cell."""
        return max(map(_width, self.cells), default=1)

    def heading_lines(self, width: int) -> list[str]:
        """The heading, broken at spaces and after underscores."""
        return wrap(self.heading, width, _HEADING_WORDS)

    def narrowest(self, limit: int) -> int:
        """The least width that reads well; for text, no more than `limit`."""
        heading = min(_longest(self.heading, _HEADING_WORDS), limit)
        if self.numeric:
            return max(heading, self.body)
        word = max((_longest(cell, _WORDS) for cell in self.cells), default=1)
        return max(heading, min(max(word, min(self.body, _SHORT_TEXT)), limit), 1)


def lay_out(columns: Sequence[TextColumn], width: int) -> str:
    """The table as lines of at most `width` terminal cells."""
    return "\n\n".join("\n".join(_lines(part, width)) for part in _split(columns, width))


def wrap(text: str, width: int, words: str = _WORDS) -> list[str]:
    """Lines of at most `width` terminal cells, of which Hangul takes two a syllable."""
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in re.findall(words, text):
        for piece in [word] if _width(word.rstrip()) <= width else word:
            if lines[-1] and _width((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _split(columns: Sequence[TextColumn], width: int) -> list[list[TextColumn]]:
    def needed(some: Sequence[TextColumn]) -> int:
        return _total([column.narrowest(width // 2 - 1) for column in some])

    keys = list(columns[:1])
    for column in columns[1:-1]:
        rows = list(zip(*(key.cells for key in keys), strict=True))
        if len(set(rows)) == len(rows) or needed([*keys, column]) > width * 2 // 3:
            break
        keys.append(column)
    while len(keys) > 1 and any(needed([*keys, column]) > width for column in columns[len(keys) :]):
        keys.pop()
    parts = [list(keys)]
    for column in columns[len(keys) :]:
        if len(parts[-1]) > len(keys) and needed([*parts[-1], column]) > width:
            parts.append(list(keys))
        parts[-1].append(column)
    return parts


def _widths(columns: Sequence[TextColumn], width: int) -> list[int]:
    """From the narrowest, spare room goes to cells that wrap, and then to the tallest heading."""
    widths = [column.narrowest(width // 2 - 1) for column in columns]
    bodies = [column.body for column in columns]
    while _total(widths) < width:
        heights = [len(each.heading_lines(room)) for each, room in zip(columns, widths, strict=True)]
        if wrapping := [at for at, body in enumerate(bodies) if widths[at] < body]:
            widths[min(wrapping, key=lambda at: widths[at])] += 1
        elif max(heights, default=1) > 1:
            widths[heights.index(max(heights))] += 1
        else:
            break
    return widths


def _lines(columns: Sequence[TextColumn], width: int) -> list[str]:
    widths = _widths(columns, width)

    def joined(stacks: Sequence[list[str]]) -> list[str]:
        return [
            _GAP.join(map(_padded, line, columns, widths)).rstrip()
            for line in zip_longest(*stacks, fillvalue="")
        ]

    headings = [each.heading_lines(room) for each, room in zip(columns, widths, strict=True)]
    height = max(map(len, headings), default=0)
    lines = [*joined([[""] * (height - len(each)) + each for each in headings]), "-" * _total(widths)]
    for row in zip(*(column.cells for column in columns), strict=True):
        lines += joined(list(map(wrap, row, widths)))
    return lines


def _padded(text: str, column: TextColumn, width: int) -> str:
    room = " " * (width - _width(text))
    return room + text if column.numeric else text + room


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _longest(text: str, words: str) -> int:
    return max((_width(word.rstrip()) for word in re.findall(words, text)), default=0)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (each for each in unicodedata.normalize("NFC", text) if not unicodedata.combining(each))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in visible)
