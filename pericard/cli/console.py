"""Messages and progress, on standard error."""

import logging
import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from pericard.errors import PericardWarning

console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)

_PROGRESS = "pericard.progress"  # the logger of passes over a long recording
_QUIET_SECONDS = 5.0  # between two lines of progress
_NOTABLE_SECONDS = 5.0  # a quicker step leaves no line behind
# The library gives a flag and then the same for Python, as "--heart (heart= in Python)".
_FOR_PYTHON = re.compile(r" \((?:[^()\n]|\([^()\n]*\))* in Python\)")
# What other libraries tell their programmers, and no user can act on.
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
_spinners: list[Progress] = []  # those on the terminal now


def say(message: str) -> None:
    """Print one message. Control characters, which a file's labels may hold, are masked."""
    console.print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", _FOR_PYTHON.sub("", message)))


def say_written(*paths: Path | None) -> None:
    """Name the files that a command has written, if any."""
    if names := [str(path) for path in paths if path]:
        say(f"Wrote {', '.join(names)}.")


def warn(message: str) -> None:
    """Print a warning of the command's own."""
    say(f"Warning: {message}")


@contextmanager
def step(description: str) -> Iterator[None]:
    """Show a spinner and a clock during a long step, and afterwards how long it took."""
    start = time.perf_counter()
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
    )
    if console.is_terminal:
        with Progress(*columns, console=console, transient=True) as progress:
            progress.add_task(description, detail="")
            _spinners.append(progress)
            try:
                yield
            finally:
                _spinners.pop()
    else:
        yield
    if (seconds := time.perf_counter() - start) >= _NOTABLE_SECONDS:
        say(f"{description} took {seconds:.0f} s.")


class _Handler(logging.Handler):
    """Prints each message once, though several steps may come upon the same thing."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self._quiet_until = time.monotonic() + _QUIET_SECONDS

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != _PROGRESS:
            self.say_once(record.getMessage())
        elif _spinners:
            _spinners[-1].update(_spinners[-1].task_ids[0], detail=record.getMessage())
        elif 0 < getattr(record, "percent", 0) < 100 and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            say(record.getMessage())

    def say_once(self, message: str, prefix: str = "") -> None:
        if message not in self._said:
            self._said.add(message)
            say(prefix + message)

    def show_warning(self, message: Warning | str, category: type[Warning], *_: object) -> None:
        if issubclass(category, PericardWarning):
            self.say_once(str(message), "Warning: ")
        elif not issubclass(category, _FOR_PROGRAMMERS):
            self.say_once(str(message), "Warning from a library that pericard uses: ")


@contextmanager
def unlogged(package: str) -> Iterator[None]:
    """Leave out what a part of the library logs."""
    logger = logging.getLogger(package)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def unheard() -> Iterator[None]:
    """Keep the library quiet, during work whose messages would not hold for the user's files."""
    with unlogged("pericard"), warnings.catch_warnings(action="ignore", category=PericardWarning):
        yield


@contextmanager
def messages_shown() -> Iterator[None]:
    """Print what the library logs and warns of, as plain lines."""
    logger = logging.getLogger("pericard")
    handler = _Handler()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    progress = logging.getLogger(_PROGRESS)
    progress_level = progress.level
    progress.setLevel(logging.INFO)  # also while a search is kept quiet
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PericardWarning)
            warnings.showwarning = handler.show_warning  # type: ignore[assignment]
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        progress.setLevel(progress_level)
