"""The commands. Each imports what it needs when it runs, so that help and errors come at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from wplink._version import __version__
from wplink.cli.console import INTERRUPTED, say
from wplink.cli.reading import analysis_package, export, plot, summary, table
from wplink.cli.settings import overrides
from wplink.errors import InputError, SimulationError
from wplink.scenario.catalogue import shipped

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or a shipped scenario's name.")]
Output = Annotated[Path | None, Option("--output", "-o", help="The result file. Default: SCENARIO.h5, in this folder.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key, as in bs.power_dbm=0.")]
Resume = Annotated[bool, Option("--resume", help="Continue from the parts that are finished.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing result, once the new one is complete.")]
Extend = Annotated[bool, Option("--extend", help="Add blocks, replications or swept values to an existing result.")]
Workers = Annotated[int | None, Option(help="Local workers; 1 stays in this process. Default: one for each core.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"wplink {__version__}")
        raise typer.Exit


@app.callback()
def wplink(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate a full-duplex, wireless-powered MIMO link. Start with: wplink run paper-full-csi"""


@app.command()
def run(
    scenario: Scenario,
    output: Output = None,
    settings: Settings = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    extend: Extend = False,
) -> None:
    """Simulate a scenario into an HDF5 file, and print a summary."""
    _simulate(scenario, output, settings, is_sweep=False, resume=resume, overwrite=overwrite, extend=extend)


@app.command()
def sweep(
    scenario: Scenario,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's cluster.")] = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    extend: Extend = False,
) -> None:
    """Simulate every point of a scenario's sweep table into one file."""
    _simulate(
        scenario,
        output,
        settings,
        is_sweep=True,
        resume=resume,
        overwrite=overwrite,
        extend=extend,
        workers=workers,
        scheduler=scheduler,
    )


@app.command()
def check(scenario: Scenario, settings: Settings = None) -> None:
    """Print the resolved settings and the link budget, without running."""
    from wplink.study.study import prepare

    study = prepare(scenario, overrides(settings), None, is_sweep=True)
    print(study.toml)

    from wplink.cli.report import report

    for line in "\n".join(report(study)).splitlines():  # a label with a line break stays a comment
        print(f"# {line}")


@app.command()
def scenarios(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The scenario to print.")] = None,
) -> None:
    """List the shipped scenarios, or print one to start from."""
    texts = {known: path.read_text(encoding="utf-8") for known, path in shipped().items()}
    if name is None:
        for known, text in texts.items():
            print(f"{known:<24}{text.splitlines()[0].removeprefix('# ')}")
    elif name.strip().lower() in texts:
        print(texts[name.strip().lower()], end="")
    else:
        raise InputError(f"no shipped scenario is called {name!r}; the choices are {', '.join(texts)}")


for _command in (summary, plot, table, export):
    app.command()(_command)


@app.command()
def reproduce(
    output: Annotated[Path, Option("--output", "-o", help="The folder for figures and results.")] = Path(
        "reproduction"
    ),
    workers: Workers = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Make the paper's eight result figures, and print its numbers beside ours."""
    from wplink.reproduce import reproduce as make_figures

    with _resumable(), analysis_package():
        print(make_figures(output, workers=workers, resume=resume, overwrite=overwrite))


def _simulate(scenario: str, output: Path | None, settings: list[str] | None, is_sweep: bool, **options: Any) -> None:
    from wplink.study.study import prepare

    study = prepare(scenario, overrides(settings), None, is_sweep)
    for reading in study.readings():
        say(reading)

    from wplink.study.execute import execute

    output = output or Path(f"{Path(scenario).stem}.h5")
    with _resumable():
        outcome = execute(study, output, progress=True, **options)
    written = Path(str(outcome.file))
    summary(written)
    output = output if written == output.resolve() else written
    print(f"Wrote {output}")
    if outcome.failures:
        raise SimulationError("\n".join([*outcome.failures, f"The finished blocks are in {output}."]))


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. The finished parts are kept; continue with --resume.")
        raise typer.Exit(INTERRUPTED) from None
