"""The command's entry point: it gathers the commands and turns bad input into one message and exit 2."""

import atexit
import errno
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from cyclopts import App, CycloptsError, Group, Parameter

from vivax_bayes import __version__
from vivax_bayes._errors import InputError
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
    streams,
    workflow,
)
from vivax_bayes.cli.data import data

app = App(
    name="vivax-bayes",
    help="Calibrate models of P. vivax malaria to case counts, forecast the season, and value rapid tests.",
    version=__version__,
    default_parameter=Parameter(negative=()),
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

_INTERRUPTED = (
    "Interrupted. Run the same command again to resume: a long job goes on from what it kept beside --out."
)
_OUT_OF_MEMORY = (
    "error: out of memory. Ask for less (fewer --particles, --runs, draws or years), "
    "set VIVAX_BAYES_THREADS=1, or close other programs. Then run it again."
)
# How NumPy, Python's threads and the loader of libraries say so without a MemoryError.
_SIGNS_OF_NO_MEMORY = (
    "array is too big",
    "Maximum allowed dimension exceeded",
    "can't start new thread",
    "failed to map segment",
    os.strerror(errno.ENOMEM),
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Without `arguments`, it is this process's own."""
    if arguments is None:
        _collect_seldom()
    with streams.spelling():
        try:
            _run(arguments)
            sys.stdout.flush()
        except (InputError, CycloptsError) as error:
            streams.say(f"error: {error}")
            return 2
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (Exception, KeyboardInterrupt) as error:
            # Compiled code and imports wrap either of these in an error of their own.
            if any(isinstance(cause, KeyboardInterrupt) for cause in _causes(error)):
                streams.say(_INTERRUPTED)
                return 130
            if any(map(_is_out_of_memory, _causes(error))):
                streams.say(_OUT_OF_MEMORY)
                return 2
            raise
    return 0


def _run(arguments: Sequence[str] | None) -> None:
    command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
    if isinstance(getattr(command, "__self__", None), App):  # --help is styled with escapes of its own
        command(*bound.args, **bound.kwargs)
        return
    with streams.filtered():
        command(*bound.args, **bound.kwargs)


def _collect_seldom() -> None:
    """Spare the collector from walking the libraries' million objects, as they load and again at exit."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in _SIGNS_OF_NO_MEMORY)
