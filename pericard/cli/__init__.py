"""The `pericard` command. Exit status: 0 done, 2 bad input, 1 a fault of ours."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import pericard as pc
from pericard._ledger import keeping_ledger
from pericard.cli import (
    batch,
    beats,
    check,
    compare,
    demo,
    forward,
    inverse,
    laplacian,
    locate,
    mesh,
    observability,
    register,
    simulate,
    transfer,
    view,
)
from pericard.cli.console import messages_shown, say
from pericard.cli.help_pages import CommandWithHelp, GroupWithHelp
from pericard.cli.options import with_groups

app = typer.Typer(
    cls=GroupWithHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    mesh.mesh,
    register.register,
    check.check,
    transfer.transfer,
    forward.forward,
    simulate.simulate,
    beats.beats,
    inverse.inverse,
    locate.locate,
    compare.compare,
    view.view,
    batch.batch,
    observability.observability,
):
    app.command(cls=CommandWithHelp)(with_groups(command))
app.add_typer(laplacian.app, name="laplacian")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pericard {pc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Electrocardiographic imaging: map the heart from the skin, and find where a beat starts."""


def _spare_full_collections() -> None:
    """Keep the collector from walking the libraries' objects again and again, and at exit.

    Young garbage is collected as often as before.
    """
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 100)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    if arguments is None:  # the process is ours
        _spare_full_collections()
    try:
        with messages_shown(), keeping_ledger():
            app(arguments, prog_name="pericard")
    except pc.PericardError as error:
        say(f"Error: {error}")
        sys.exit(2)
