"""Text on its way to a terminal or a shell: harmless to show, in any code page, and safe to paste."""

import codecs
import os
import re
import shlex
import unicodedata
from collections.abc import Iterable

# The name of a codec error handler that spells out the characters that an encoding lacks.
SPELL_OUT = "vivax-bayes-spelled"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_SPELLINGS = {
    **dict.fromkeys("‐‑‒–—―−─━╸╺", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("·•", "*"),
    "×": "x",
    "÷": "/",
    "±": "+/-",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "°": "deg ",
    "₩": "KRW ",
    "²": "^2",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
}


def printable(text: object, encoding: str | None = None) -> str:
    """Text with its control characters, but for tabs and line ends, written out as escapes.

    With an `encoding`, what that cannot hold is spelled as the command's streams would spell it.
    """
    shown = _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", str(text))
    return shown.encode(encoding, SPELL_OUT).decode(encoding) if encoding else shown


def _spell(character: str) -> str:
    """An ASCII spelling of one character: "+/-" for ±, "beta" for β, and a backslash escape for Hangul."""
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        name = greek[2].replace("LAMDA", "LAMBDA")
        return name.lower() if greek[1] == "SMALL" else name.title()
    plain = unicodedata.normalize("NFKC", character)
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _spell_unencodable(error: UnicodeError) -> tuple[str, int]:
    """A codec error handler. It gives ASCII for the text that failed to encode, and where to resume."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_unencodable)


def command_line(words: Iterable[object], *, windows: bool = os.name == "nt") -> str:
    """A command that can be pasted into cmd.exe and into sh alike.

    The two share no way to quote ``$``, ``!``, ``%``, a backtick, a double quote or a doubled
    backslash. A word with one of those is quoted for this machine's shell.
    """
    return " ".join(_quoted(str(word), windows) for word in words)


def _quoted(word: str, windows: bool) -> str:
    """One word of a command, quoted if it needs it: for cmd.exe if `windows` is true, or else for sh."""
    if re.fullmatch(r"[\w+=:./-]+", word):
        return word
    if windows and "%" in word:
        # cmd.exe expands %NAME% even between quotes, and reads a caret only outside them.
        return "^%".join(_quoted(part, windows) if part else "" for part in word.split("%"))
    if not windows and re.search(r'[$!`"\n]|\\\\', word):
        return shlex.quote(word)
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
