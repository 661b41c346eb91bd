"""The command's entry point: it gathers the commands and turns bad input into one message and exit 2."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError, Parameter

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, VivaxWarning, log
from vivax_bayes.cli import assessment, economics, forecasts, inference, military, workflow
from vivax_bayes.cli.data import data

app = App(
    name="vivax-bayes",
    help="Calibrate models of P. vivax malaria to case counts, forecast the season, and value rapid tests.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
app.command(data)
app.command(military.strategies)
for command in (inference.fit, inference.summary, inference.update, inference.simulate, inference.models):
    app.command(command)
for command in (economics.project, economics.sensitivity, economics.reproduce, economics.settings):
    app.command(command)


for command in (inference.regions, assessment.check, assessment.compare, assessment.calibrate):
    app.command(command)
for command in (forecasts.forecast, forecasts.backtest, workflow.run, workflow.report):
    app.command(command)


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
