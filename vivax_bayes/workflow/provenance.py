"""How a report was made: its command and its files' checksums.

A report is sent to other people, so it names files and never the folders that held them.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vivax_bayes._terminal import command_line

Command = str | Sequence[object]

# The folders of an absolute path that has no space, in free text.
_ABSOLUTE_FOLDERS = re.compile(r"(?<![^\s'\"=(])(?:[A-Za-z]:|~)?[\\/]+(?:[^\s\\/'\"]+[\\/]+)+(?=\S)")


@dataclass(frozen=True)
class Provenance:
    """What a report says of how it was made.

    Attributes
    ----------
    command
        The command or call that makes it again, with each file under its name alone.
    checksums
        The SHA-256 of each file that was given, by its name.
    folders
        The folders of those files, which are kept only so that they can be hidden.
    """

    command: str = ""
    checksums: dict[str, str] = field(default_factory=dict)
    folders: tuple[str, ...] = ()

    @classmethod
    def of(cls, command: Command | None, function: str, arguments: dict[str, Any]) -> "Provenance":
        """Describe a job by its `command`, as text or as words, or else as a call of a public function.

        `arguments` are that function's keywords, of which those that are None are left out. Any of them, or
        of the words, may name a file.
        """
        words = [] if command is None or isinstance(command, str) else list(command)
        paths = list(dict.fromkeys(_paths_among([*words, *arguments.values()])))
        folders = sorted({f"{path.parent}{os.sep}" for path in paths if path.parent.name}, key=len)
        if words:
            text = command_line(_without_folder(word) for word in words)
        elif isinstance(command, str) and command:
            text = _hide(command, reversed(folders))
        else:
            given = {name: value for name, value in arguments.items() if value is not None}
            keywords = ", ".join(f"{name}={_format_argument(value)}" for name, value in given.items())
            text = f"vivax_bayes.{function}({keywords})"
        return cls(text, _checksums(paths), tuple(reversed(folders)))

    def with_files(self, *sources: Any) -> "Provenance":
        """Return this with the checksums of any files among `sources` too, such as those of a data set."""
        return replace(self, checksums=_checksums(_paths_among(sources)) | self.checksums)

    def hide_folders(self, text: str) -> str:
        """Return a message with each path in it cut down to the file's name."""
        return _hide(text, self.folders)


def _hide(text: str, folders: Iterable[str]) -> str:
    """Take these `folders`, the longest first, and those of any other absolute path out of `text`."""
    for folder in folders:
        text = re.sub(rf"(?<![\w.\\/]){re.escape(folder)}", "", text)
    return _ABSOLUTE_FOLDERS.sub("", text)


def _is_path(value: object) -> bool:
    """Return whether an argument names a file or a folder, and not, say, a region called "Seoul/Incheon"."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    path = Path(value)
    with suppress(OSError, ValueError):
        if len(path.parts) > 1:
            return path.is_absolute() or path.parent.is_dir()
        return bool(path.suffix) and path.is_file()
    return False


def _paths_among(values: Iterable[Any]) -> Iterator[Path]:
    """Yield the paths among some arguments, looking inside lists and tuples."""
    for value in values:
        if isinstance(value, list | tuple):
            yield from _paths_among(value)
        elif _is_path(value):
            yield Path(value)


def _without_folder(value: Any) -> Any:
    """Return a path's last part as text, and any other argument as it is."""
    return (Path(value).name or ".") if _is_path(value) else value


def _checksums(paths: Iterable[Path]) -> dict[str, str]:
    """Return the SHA-256 of each of `paths` that is an ordinary file, by its name.

    Different files of one name are numbered. A pipe has none, as it can be read only once.
    """
    checksums: dict[str, str] = {}
    for path in paths:
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    checksum = hashlib.file_digest(file, "sha256").hexdigest()
                is_new_name = checksums.get(path.name, checksum) == checksum
                checksums[path.name if is_new_name else f"{path.name} ({len(checksums) + 1})"] = checksum
    return checksums


def _format_argument(value: Any) -> str:
    """Return an argument as Python source, or, for data held in memory, its origin as ``<cases.csv>``."""
    if isinstance(value, list | tuple):
        items = ", ".join(map(_format_argument, value))
        return f"({items},)" if isinstance(value, tuple) else f"[{items}]"
    if isinstance(value, str | int | float | os.PathLike):
        return repr(_without_folder(value))
    return f"<{_without_folder(getattr(value, 'source', type(value).__name__))}>"
