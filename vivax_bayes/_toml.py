"""Reading the TOML files that users edit (models, costs, scenarios) into validated objects."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike

MAX_BYTES = 1_000_000  # far above any settings file, so a larger file is some other kind


class Settings(BaseModel):
    """A TOML table: frozen, finite, and answering an unknown key with the nearest right one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        """Give back a TOML table unchanged, or raise a ValueError if it has a key that is not a field."""
        if not isinstance(table, dict):
            return table
        for key in table:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        return table


T = TypeVar("T", bound=Settings)


def read_source(path: PathLike) -> str:
    """The text of a TOML file saved as UTF-8, UTF-16 or cp949, with plain line ends and spaces."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, too large for a settings file. Check the path.")
    has_utf16_mark = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
    encodings = ("utf-16",) if has_utf16_mark else ("utf-8-sig", "cp949")
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        return re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or cp949. Save it as UTF-8 TOML.")


def parse(text: str, schema: type[T], source: str) -> T:
    """TOML `text` as an instance of `schema`. A fault raises an `InputError` that names the file `source`."""
    try:
        return validate(tomllib.loads(text), schema, source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}. Mend that line.") from error


def validate(table: dict[str, Any], schema: type[T], source: str) -> T:
    """A parsed TOML `table` as an instance of `schema`.

    Its first fault raises an `InputError` that names the file `source` and the key.
    """
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(part) for part in fault["loc"]) or "top level"
        reason = "this key is needed; add it" if fault["type"] == "missing" else fault["msg"]
        reason = reason.removeprefix("Value error, ")
        full_stop = "" if reason.endswith((".", "?")) else "."
        raise InputError(f"{source}, at {place}: {reason}{full_stop}") from error
