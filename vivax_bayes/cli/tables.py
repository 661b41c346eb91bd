"""Laying out a table of text within a width, with every cell whole.

Headings wrap first, then long text. A table that is still too wide is split into several, each
beginning with the columns that tell the rows apart. Only a word too long for a line is ever broken.
Widths are in terminal columns, of which a Hangul syllable takes two.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

_GAP = "  "
_SHORT_TEXT = 26  # terminal columns; a cell no wider, such as a median with its range, stays on one line
_WORD_PATTERN = r"\S+\s*"
_HEADING_WORD_PATTERN = r"[^\s_]*_+\s*|[^\s_]+\s*"  # a heading may also break after an underscore


@dataclass(frozen=True)
class TextColumn:
    """One column of a table, already turned into text.

    Attributes
    ----------
    heading
        The column's name.
    cells
        The text of each row.
    numeric
        Whether the cells are numbers, which are aligned to the right and never wrapped.
    """

    heading: str
    cells: Sequence[str]
    numeric: bool

    @property
    def widest_cell(self) -> int:
        """The width of the column's widest cell, in terminal columns."""
        return max(map(_display_width, self.cells), default=1)

    def heading_lines(self, width: int) -> list[str]:
        """Return the heading in lines of at most `width` columns, broken at spaces and after underscores."""
        return wrap(self.heading, width, _HEADING_WORD_PATTERN)

    def min_width(self, table_width: int) -> int:
        """Return the least width at which this column reads well, in a table `table_width` columns wide.

        Numbers are given all the room that they need. Text is given room for its longest word, or for
        whole cells if they are short, but less than half of the table.
        """
        limit = table_width // 2 - 1
        heading_width = min(_longest_word(self.heading, _HEADING_WORD_PATTERN), limit)
        if self.numeric:
            return max(heading_width, self.widest_cell)
        longest_word = max((_longest_word(cell, _WORD_PATTERN) for cell in self.cells), default=1)
        text_width = max(longest_word, min(self.widest_cell, _SHORT_TEXT))
        return max(heading_width, min(text_width, limit), 1)


def lay_out(columns: Sequence[TextColumn], width: int) -> str:
    """Return a table as text of at most `width` terminal columns, split into several if it is too wide."""
    parts = ["\n".join(_table_lines(part, width)) for part in _split_table(columns, width)]
    return "\n\n".join(parts)


def wrap(text: str, width: int, word_pattern: str = _WORD_PATTERN) -> list[str]:
    """Break text into lines of at most `width` terminal columns.

    Lines break between matches of the regular expression `word_pattern`, and inside a word only if it is
    wider than a line.
    """
    if _display_width(text) <= width:
        return [text]
    lines = [""]
    for word in re.findall(word_pattern, text):
        pieces = [word] if _display_width(word.rstrip()) <= width else list(word)
        for piece in pieces:
            if lines[-1] and _display_width((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _split_table(columns: Sequence[TextColumn], width: int) -> list[list[TextColumn]]:
    """Divide a table's columns into parts that each fit in `width`, and each begin with the key columns."""
    keys = _key_columns(columns, width)
    parts = [list(keys)]
    for column in columns[len(keys) :]:
        has_values = len(parts[-1]) > len(keys)
        if has_values and _min_table_width([*parts[-1], column], width) > width:
            parts.append(list(keys))
        parts[-1].append(column)
    return parts


def _key_columns(columns: Sequence[TextColumn], width: int) -> list[TextColumn]:
    """Return the leading columns that tell a table's rows apart, to be repeated if the table is split.

    Beyond the first, they may take two thirds of `width`, and must leave room for any one other column.
    """
    keys = list(columns[:1])
    for column in columns[1:-1]:
        rows = list(zip(*(key.cells for key in keys), strict=True))
        rows_are_distinct = len(set(rows)) == len(rows)
        if rows_are_distinct or _min_table_width([*keys, column], width) > width * 2 // 3:
            break
        keys.append(column)
    while len(keys) > 1:
        others = columns[len(keys) :]
        if all(_min_table_width([*keys, column], width) <= width for column in others):
            break
        keys.pop()
    return keys


def _min_table_width(columns: Sequence[TextColumn], width: int) -> int:
    """Return the least room that some columns need side by side, on a terminal `width` columns wide."""
    return _total_width([column.min_width(width) for column in columns])


def _column_widths(columns: Sequence[TextColumn], width: int) -> list[int]:
    """Share `width` terminal columns among a table's columns, and return the width of each.

    Each starts at its least width. Spare room goes to the narrowest column whose cells wrap, and once no
    cell wraps, to the column with the tallest heading.
    """
    widths = [column.min_width(width) for column in columns]
    widest_cells = [column.widest_cell for column in columns]
    while _total_width(widths) < width:
        wrapping = [index for index, widest in enumerate(widest_cells) if widths[index] < widest]
        heights = [len(column.heading_lines(room)) for column, room in zip(columns, widths, strict=True)]
        if wrapping:
            widths[min(wrapping, key=lambda index: widths[index])] += 1
        elif max(heights, default=1) > 1:
            widths[heights.index(max(heights))] += 1
        else:
            break
    return widths


def _table_lines(columns: Sequence[TextColumn], width: int) -> list[str]:
    """Return the lines of a table that fits in `width` terminal columns: headings, a rule, then the rows."""
    widths = _column_widths(columns, width)
    headings = [column.heading_lines(room) for column, room in zip(columns, widths, strict=True)]
    height = max(map(len, headings), default=0)
    bottom_aligned = [[""] * (height - len(heading)) + heading for heading in headings]
    lines = _row_lines(bottom_aligned, columns, widths)
    lines.append("-" * _total_width(widths))
    for row in zip(*(column.cells for column in columns), strict=True):
        wrapped_cells = [wrap(cell, room) for cell, room in zip(row, widths, strict=True)]
        lines += _row_lines(wrapped_cells, columns, widths)
    return lines


def _row_lines(cells: Sequence[list[str]], columns: Sequence[TextColumn], widths: Sequence[int]) -> list[str]:
    """Return the lines of one table row, given each of its cells as lines, and each column with its width."""
    lines = []
    for pieces in zip_longest(*cells, fillvalue=""):
        lines.append(_GAP.join(map(_pad, pieces, columns, widths)).rstrip())
    return lines


def _pad(text: str, column: TextColumn, width: int) -> str:
    """Pad text with spaces to `width` terminal columns: aligned right in a numeric column, else left."""
    padding = " " * (width - _display_width(text))
    return padding + text if column.numeric else text + padding


def _total_width(widths: Sequence[int]) -> int:
    """Return the width of a table whose columns have these widths, with the gaps between them."""
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _longest_word(text: str, word_pattern: str) -> int:
    """Return the width, in terminal columns, of the widest match of a regular expression in some text."""
    return max((_display_width(word.rstrip()) for word in re.findall(word_pattern, text)), default=0)


def _display_width(text: str) -> int:
    """Return the terminal columns that text takes: two for a wide character, none for a combining mark."""
    if text.isascii():
        return len(text)
    width = 0
    for character in unicodedata.normalize("NFC", text):
        if not unicodedata.combining(character):
            width += 2 if unicodedata.east_asian_width(character) in "WF" else 1
    return width
