"""The command's entry point: it gathers the commands and turns bad input into one message and exit 2."""

import errno
import os
import sys
from collections.abc import Callable, Iterator, Sequence

from cyclopts import App, CycloptsError, Group, Parameter

from vivax_bayes import __version__
from vivax_bayes._errors import InputError
from vivax_bayes._process import prepare_process
from vivax_bayes.cli import streams
from vivax_bayes.cli.commands import (
    assessment,
    bulletin,
    data,
    economics,
    elimination,
    forecasts,
    inference,
    military,
    models,
    nowcasting,
    priors,
    regions,
    reports,
)

_COMMANDS_BY_HEADING: dict[str, list[App | Callable[..., None]]] = {
    "The whole job": [reports.run, reports.report, bulletin.bulletin],
    "Inputs": [data.data_app, models.models, models.simulate, economics.settings],
    "Fit": [inference.fit, inference.summary, inference.update, regions.regions],
    "Assess": [assessment.check, assessment.compare, priors.priors, assessment.calibrate],
    "Forecast": [nowcasting.nowcast, forecasts.forecast, forecasts.backtest],
    "Decide": [
        economics.project,
        economics.sensitivity,
        elimination.eliminate,
        military.strategies,
        economics.reproduce,
    ],
}

_EXIT_BROKEN_PIPE = 1
_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130  # 128 + SIGINT, as shells report Ctrl-C


_INTERRUPTED = (
    "Interrupted. Run the same command again to resume: a long job continues from the progress that it "
    "saved beside --out."
)
_OUT_OF_MEMORY = (
    "error: out of memory. Ask for less (fewer --particles, --runs, draws or years), "
    "set VIVAX_BAYES_THREADS=1, or close other programs. Then run it again."
)
# How NumPy, Python's threads and the loader of libraries report a lack of memory without a MemoryError.
_OUT_OF_MEMORY_PHRASES = (
    "array is too big",
    "Maximum allowed dimension exceeded",
    "can't start new thread",
    "failed to map segment",
    os.strerror(errno.ENOMEM),
)


def _build_app() -> App:
    """Return the cyclopts application, with every command registered under its heading in ``--help``."""
    root = App(
        name="vivax-bayes",
        help=(
            "Calibrate models of P. vivax malaria to case counts, forecast the season, and value rapid tests."
        ),
        version=__version__,
        default_parameter=Parameter(negative=()),
    )
    for heading, commands in _COMMANDS_BY_HEADING.items():
        group = Group.create_ordered(heading)
        for position, command in enumerate(commands):
            root.command(command)
            registered = command if isinstance(command, App) else root[command.__name__]
            registered.group = group
            registered.sort_key = position
    return root


app = _build_app()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status.

    Parameters
    ----------
    arguments
        The words after ``vivax-bayes``. The default is this process's own command line.

    Returns
    -------
    int
        0 for success, 1 if standard output was closed early, 2 for bad input or a lack of memory, and 130
        for Ctrl-C. Any other error is a fault of ours, and is raised with its traceback.
    """
    if arguments is None:
        prepare_process()
    with streams.spell_unencodable_characters():
        try:
            _parse_and_run(arguments)
            sys.stdout.flush()
        except (InputError, CycloptsError) as error:
            streams.print_to_stderr(f"error: {error}")
            return _EXIT_BAD_INPUT
        except BrokenPipeError:
            # Python flushes standard output again at exit, which would raise the same error.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _EXIT_BROKEN_PIPE
        except (Exception, KeyboardInterrupt) as error:
            # Compiled code and imports wrap either of these in an error of their own.
            if any(isinstance(cause, KeyboardInterrupt) for cause in _exception_chain(error)):
                streams.print_to_stderr(_INTERRUPTED)
                return _EXIT_INTERRUPTED
            if any(_is_out_of_memory(cause) for cause in _exception_chain(error)):
                streams.print_to_stderr(_OUT_OF_MEMORY)
                return _EXIT_BAD_INPUT
            raise
    return 0


def _parse_and_run(arguments: Sequence[str] | None) -> None:
    """Parse a command line and run its command, with control characters kept out of what it prints."""
    command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
    is_help_or_version = isinstance(getattr(command, "__self__", None), App)
    if is_help_or_version:
        # --help is styled with escapes of its own, which must reach the terminal.
        command(*bound.args, **bound.kwargs)
        return
    with streams.escape_control_characters():
        command(*bound.args, **bound.kwargs)


def _exception_chain(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an exception, then the one that caused it, and so on back to the first."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_out_of_memory(error: BaseException) -> bool:
    """Return whether an exception means that memory ran out, by its type or by its message."""
    return isinstance(error, MemoryError) or any(phrase in str(error) for phrase in _OUT_OF_MEMORY_PHRASES)
