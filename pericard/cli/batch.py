"""`pericard batch`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from rich.progress import MofNCompleteColumn, Progress
from typer import Argument, Option, echo

import pericard as pc
from pericard.cli.console import console, say, unlogged

_STATUSES = ("done", "current", "failed")


def batch(
    study: Annotated[Path, Argument(help="The study's TOML file.")],
    workers: Annotated[int | None, Option(help="Local processes; by default one a core.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    no_report: Annotated[
        bool, Option("--no-report", help="Do not write report.html beside the results.")
    ] = False,
) -> None:
    """Reconstruct or locate many beats. A rerun does only what is missing or changed.

    Beside the results come summary.csv, and report.html with every case's answer and map.
    """
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    # What an estimator has to say is printed at the end, under its case's name.
    with unlogged("pericard.inverse"), Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("Beats", total=None)

        def advance(case: "pc.study.Case", total: int) -> None:
            bar.update(task, advance=1, total=total)
            if not console.is_terminal and case.status == "done":
                say(f"{case.subject}/{case.beat}: done ({bar.tasks[0].completed:.0f} of {total})")

        cases = pc.study.run_study(
            study, workers=workers, scheduler=scheduler, progress=advance, report=not no_report
        )

    counts = Counter((case.subject, case.status) for case in cases)
    echo(f"{'subject':24}" + "".join(f"{status:>8}" for status in _STATUSES))
    for name in dict.fromkeys(case.subject for case in cases):
        echo(f"{name:24}" + "".join(f"{counts[name, status]:8}" for status in _STATUSES))
    if any(case.status == "current" for case in cases):
        say("Current cases were left as they were, since their inputs have not changed.")
    for case in (case for case in cases if case.message):
        say(f"{case.subject}/{case.beat}: {case.message}")
    if failed := sum(case.status == "failed" for case in cases):
        raise pc.PericardError(
            f"{failed} of {len(cases)} cases failed. Correct them and run again."
        )
