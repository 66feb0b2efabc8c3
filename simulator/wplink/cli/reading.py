"""The commands that read a result."""

from __future__ import annotations

import json
import os
import runpy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from wplink.errors import InputError

Result = Annotated[Path, Argument(metavar="FILE.h5", help="A result, finished or still running.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing file.")]
Selection = Annotated[
    list[str] | None,
    Option("--select", metavar="KEY=A,B", help="Keep these values of a swept key, or mobile=far, or block=1000:."),
]
Variables = Annotated[
    list[str] | None,
    Option("--variable", "-y", metavar="NAME", help="A variable or metric, such as uplink_outage. May be repeated."),
]


def summary(
    result: Result,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    select: Selection = None,
) -> None:
    """Print a result's means and outages, with confidence intervals."""
    with analysis_package() as analysis:
        figures = analysis.summary(_selected(analysis, result, select))
        print(json.dumps(figures, indent=2) if as_json else analysis.format_summary(figures))


def plot(
    result: Result,
    output: Annotated[Path | None, Option("--output", "-o", help="A .png, .pdf or .svg. Default: FILE.png.")] = None,
    variable: Variables = None,
    against: Annotated[
        str | None, Option("--against", "-x", metavar="NAME", help="A swept key, mobile, time, or another metric.")
    ] = None,
    select: Selection = None,
    log: Annotated[str | None, Option(metavar="x|y|xy|none", help="The logarithmic axes.")] = None,
    size: Annotated[str | None, Option(metavar="single|double", help="One or two IEEE columns wide.")] = None,
    along: Annotated[str | None, Option(metavar="KEY", help="Against a metric, the swept key of each curve.")] = None,
    theory: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="A function of the swept keys, to draw under the markers.")
    ] = None,
    kind: Annotated[
        str | None, Option(metavar="cdf|mobile-cdf|map|timeline", help="A figure other than one of means.")
    ] = None,
) -> None:
    """Draw the figure that suits a result, or the one that you choose."""
    output = output or result.parent / f"{result.stem}.png"
    with analysis_package() as analysis:
        chosen = _selected(analysis, result, select)
        whole = not (select or kind) and chosen.attrs.get("status") == "complete"
        lines = _bound_lines(chosen.attrs["scenario"]) if whole and "downlink_goodput" in (variable or chosen) else None
        analysis.plot(
            chosen,
            output,
            variable=variable,
            against=against,
            log=log,
            size=size,
            references=lines,
            along=along,
            theory=None if theory is None else _theory(theory),
            kind=kind,
        )
    print(f"Wrote {output}")


def table(
    result: Result,
    output: Annotated[Path, Option("--output", "-o", help="A .csv file for pgfplots, or a .tex file.")],
    variable: Variables = None,
    select: Selection = None,
    overwrite: Overwrite = False,
) -> None:
    """Write each point's estimates and intervals as a table."""
    _check_free(output, overwrite)
    with analysis_package() as analysis:
        analysis.export_table(_selected(analysis, result, select), output, variable=variable)
    print(f"Wrote {output}")


def export(
    result: Result,
    output: Annotated[Path, Option("--output", "-o", help="A .csv or .mat file.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a result's blocks as CSV, or for MATLAB."""
    _check_free(output, overwrite)
    with analysis_package() as analysis:
        analysis.export(result, output)
    print(f"Wrote {output}")


def _check_free(output: Path, overwrite: bool) -> None:
    if os.path.lexists(output) and not overwrite:
        raise InputError(f"{output} exists; replace it with --overwrite, or choose another output")


def _theory(given: str) -> Callable[..., Any]:
    """The function that `FILE.py:NAME` names. Loading it runs the file, and its errors are reported as bad input."""
    path, _, name = given.rpartition(":")
    if not (path and name):
        raise InputError(f"--theory {given!r}: it must be FILE.py:NAME, as in theory.py:outage")

    @contextmanager
    def users_code() -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise InputError(f"--theory {given!r}: {type(error).__name__}: {' '.join(str(error).split())}") from error

    with users_code():
        function = runpy.run_path(path).get(name)
    if not callable(function):
        raise InputError(f"--theory {given!r}: {path} defines no function {name!r}")
    guarded: Callable[..., Any] = users_code()(function)
    return guarded


def _bound_lines(scenario: str) -> dict[str, dict[str, float]] | None:
    if "long-term" not in scenario:  # spare the other plots the simulator's imports
        return None
    from wplink.setup.bound import common_bound

    rate = common_bound(scenario)
    return None if rate is None else {"downlink_goodput": {"bound for an endless battery": rate}}


def _selected(analysis: Any, result: Path, choices: list[str] | None) -> Any:
    wanted: dict[str, str] = {}
    for choice in choices or ():
        key, sign, values = (part.strip() for part in choice.partition("="))
        if not sign:
            raise InputError(f"--select {choice!r}: it must be KEY=VALUES, as in bs.power_dbm=0,10")
        wanted[key] = f"{wanted[key]},{values}" if key in wanted else values
    return analysis.select(analysis.open_result(result), wanted)


@contextmanager
def analysis_package() -> Iterator[Any]:
    """Import `wplink_analysis` only when a command needs it, and report its errors as bad input."""
    import wplink_analysis

    try:
        yield wplink_analysis
    except wplink_analysis.ResultError as error:
        raise InputError(str(error)) from None
