"""A progress bar for long jobs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vivax_bayes._terminal import printable

ReportProgress = Callable[[float, str], None]

_BAR_WIDTH = 24  # characters; leaves room for the label and status in 80 columns


@contextmanager
def progress_bar(label: str | None) -> Iterator[ReportProgress]:
    """Show a labelled bar on standard error, and yield ``report(share done, status text)`` to update it.

    With no label nothing is shown, and `report` does nothing.
    """
    if label is None:
        yield lambda done, status: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = [
        TextColumn("{task.description}", markup=False),
        BarColumn(_BAR_WIDTH),
        TextColumn("{task.fields[status]}", markup=False),
        TimeElapsedColumn(),
    ]
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=1, status="")
        yield lambda done, status: bar.update(task, completed=done, status=status)
