"""The command's entry point: it gathers the commands and turns bad input into one message and exit 2."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from cyclopts import App, CycloptsError, Group, Parameter

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, VivaxWarning, log
from vivax_bayes.cli import (
    assessment,
    bulletin,
    economics,
    elimination,
    forecasts,
    inference,
    military,
    models,
    nowcasting,
    regions,
    workflow,
)
from vivax_bayes.cli.data import data

app = App(
    name="vivax-bayes",
    help="Calibrate models of P. vivax malaria to case counts, forecast the season, and value rapid tests.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
_COMMANDS: dict[str, tuple[Any, ...]] = {
    "The whole job": (workflow.run, workflow.report, bulletin.bulletin),
    "Inputs": (data, models.models, models.simulate, economics.settings),
    "Fit": (inference.fit, inference.summary, inference.update, regions.regions),
    "Assess": (assessment.check, assessment.compare, assessment.calibrate),
    "Forecast": (nowcasting.nowcast, forecasts.forecast, forecasts.backtest),
    "Decide": (
        economics.project,
        economics.sensitivity,
        elimination.eliminate,
        military.strategies,
        economics.reproduce,
    ),
}
for title, commands in _COMMANDS.items():
    group = Group.create_ordered(title)
    for order, command in enumerate(commands):
        added = command if isinstance(command, App) else app[app.command(command).__name__]
        added.group, added.sort_key = group, order
app.command(data)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    handler = logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", VivaxWarning)
            warnings.showwarning = _warning_printer()
            app(arguments, exit_on_error=False, print_error=False)
    except (InputError, CycloptsError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        log.removeHandler(handler)
        log.propagate = True
    return 0


def _warning_printer() -> Callable[..., None]:
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    return show
