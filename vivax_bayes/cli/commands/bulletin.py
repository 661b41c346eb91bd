"""The command that writes the week's one-page bulletin."""

from dataclasses import asdict
from pathlib import Path

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes.cli.options import (
    Json,
    LanguageCode,
)
from vivax_bayes.cli.output import print_json
from vivax_bayes.cli.reading import (
    DEFAULT_TRAP_OPTIONS,
    TrapOptions,
)


def bulletin(
    folder: Path,
    /,
    *,
    out: Path,
    lang: LanguageCode | None = None,
    traps: Path | None = None,
    thresholds: Path | None = None,
    reading: TrapOptions = DEFAULT_TRAP_OPTIONS,
    json: Json = False,
) -> None:
    """Write one page on the newest week or month, for an A4 sheet or a phone.

    Parameters
    ----------
    folder
        A folder that `run` wrote, and `update` keeps up to date.
    out
        The HTML file to write.
    lang
        English or Korean. The default is the language of the folder's report.
    traps
        A weekly index of mosquitoes caught in traps, for one place or by district.
    thresholds
        A TOML file of the index's thresholds for an advisory and a warning.
    """
    page = vb.bulletin(folder, out=out, lang=lang, traps=traps, thresholds=thresholds, **asdict(reading))
    log.info("Wrote %s.", out)
    if json:
        contents = {
            "path": str(page.path),
            "warnings": page.warnings,
            "answers": page.answers,
            f"{page.unit}s": page.weeks,
        }
        print_json(contents | page.figures)
    else:
        print(page)
