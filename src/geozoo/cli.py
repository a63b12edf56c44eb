"""The command line. Imports are late, so that --help answers at once."""

import atexit
import gc
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from geozoo import _cores, _interrupts
from geozoo.errors import InputError, cause_of
from geozoo.formats.text import printable

with _interrupts.exiting():  # most of the time before `main` goes here
    import typer

if TYPE_CHECKING:
    import xarray as xr

BAD_INPUT, NOT_TRUSTED = 2, 3

app = typer.Typer(
    help="Bayesian geophysical inversion, from your files to a posterior and a report. "
    "Start with: geozoo demo --out demo",
    epilog="Exit status: 0 done, 2 bad input, 3 saved but not to be trusted, 130 stopped.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Study = Annotated[Path, typer.Argument(help="A study file (TOML).")]
Out = Annotated[Path, typer.Option(help="The folder to write to.")]
Example = Annotated[str, typer.Argument(help="An example from `geozoo list`.")]
Seed = Annotated[int, typer.Option(min=0, help="Changes the noise, and any random truth.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")]
Quick = Annotated[bool, typer.Option("--quick", help="For a basin: a quick, approximate answer.")]
Scheduler = Annotated[str | None, typer.Option(help="For a survey: a Dask scheduler's address.")]
Workers = Annotated[int | None, typer.Option(min=1, help="For a survey: local processes.")]


@app.command("list")
def list_() -> None:
    """List the models and examples."""
    from geozoo.studies import registry

    outside, faults = registry.outside_models()
    _say("Models")
    for name in registry.MODELS:
        _say(f"  {name:17} {registry.study_class(name).about}")
    for name, study in outside.items():
        _say(f"  {name:17} {study.about}")
    _say("Examples (all synthetic)")
    for examples in (registry.examples(), *(study.examples for study in outside.values())):
        for name, entry in examples.items():
            _say(f"  {name:17} {entry.about}")
    for fault in faults:
        _say(f"Warning: {fault}", error=True)


@app.command()
def example(name: Example, folder: Path, seed: Seed = 1, overwrite: Overwrite = False) -> None:
    """Write an example's study file, synthetic inputs and true answer."""
    from geozoo import studies

    study = studies.example(name, folder, seed=seed, overwrite=overwrite)
    _say(f"Wrote {study}. Next: geozoo run {study} --out {folder}")


@app.command()
def new(
    model: Annotated[str, typer.Argument(help="A model from `geozoo list`.")],
    files: Annotated[list[Path], typer.Argument(help="Your data files, or folders of them.")],
    out: Out,
) -> None:
    """Write a commented study.toml for your own files. It never overwrites."""
    from geozoo import studies

    study = studies.new(model, files, out)
    _say(study.read_text("utf-8"), f"Wrote {study}. Next: geozoo check {study}")


@app.command()
def check(
    study: Study,
    draw: Annotated[
        Path | None, typer.Option(help="Draw the inputs: a .png, .pdf or .svg.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Validate a study and show what was read, without sampling."""
    from geozoo import studies

    _say(studies.check(study, draw=draw, overwrite=overwrite))


@app.command()
def run(
    study: Study,
    out: Out,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    quick: Quick = False,
) -> None:
    """Run a study, and write posterior.nc, summary.json and report.html."""
    from geozoo import studies

    result = studies.run(
        study, out, overwrite=overwrite, scheduler=scheduler, workers=workers, quick=quick
    )
    _conclude(result, out)


@app.command()
def crossvalidate(
    study: Study, out: Out, overwrite: Overwrite = False, quick: Quick = False
) -> None:
    """Hide the study's own wells in turn, and score how well the rest predict them."""
    from geozoo import studies

    _conclude(studies.cross_validate(study, out, overwrite=overwrite, quick=quick), out)


@app.command()
def forward(
    study: Study,
    out: Out,
    surface: Annotated[
        Path | None,
        typer.Argument(help="A grid or table of basement depth. By default the study's own."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the gravity of your own basement surface under a basin study, and its misfit."""
    from geozoo import studies
    from geozoo.reports.basin_forward import sentence
    from geozoo.studies.forwarding import PICTURE, TABLE

    found = studies.forward(study, surface, out, overwrite=overwrite)
    for warning in found.warnings:
        _say(f"Warning: {warning}", error=True)
    _say(sentence(found), f"Wrote {out / TABLE} and {out / PICTURE}")


def _conclude(result: "xr.DataTree", out: Path) -> None:
    """Print the answer, the verdict and the warnings. Exit with 3 if it is not to be trusted."""
    from geozoo.results.groups import summary_of

    summary = summary_of(result)
    _say(summary["headline"], summary["verdict"], summary["convergence"])
    for warning in summary["warnings"]:
        _say(f"Warning: {warning}", error=True)
    _say(f"Report: {out / 'report.html'}")
    if not summary["trusted"]:
        raise typer.Exit(NOT_TRUSTED)


@app.command()
def demo(
    out: Out,
    name: Example = "basin-valley",
    seed: Seed = 1,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    quick: Quick = False,
) -> None:
    """Write an example and run it."""
    from geozoo import studies
    from geozoo.studies import saving

    with saving.claimed(out, overwrite):
        study = studies.example(name, out, seed=seed, overwrite=overwrite)
        run(study, out, overwrite, scheduler, workers, quick)


@app.command()
def report(folder: Path) -> None:
    """Redraw report.html from the saved result in a folder."""
    from geozoo import studies

    _say(f"Report: {studies.report(folder)}")


@app.command()
def inspect(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    sheet: Annotated[str | None, typer.Option(help="A worksheet, layer, band or section.")] = None,
    lines: Annotated[tuple[int, int] | None, typer.Option(help="First and last line.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1251.")] = None,
) -> None:
    """Show what the readers make of one data file."""
    from geozoo.formats import inspection

    found = inspection.inspect(file, sheet=sheet, lines=lines, decimal=decimal, encoding=encoding)
    _say(json.dumps(found, indent=2) if as_json else _outline(found))


def _outline(found: dict[str, Any], indent: str = "") -> str:
    """What `inspect` found, as indented lines."""
    lines = []
    for key, value in found.items():
        if isinstance(value, dict) and "min" in value:
            span = (
                "empty" if value["min"] is None else f"{value['min']:.10g} to {value['max']:.10g}"
            )
            gaps = f", {value['missing']} missing" if value.get("missing") else ""
            lines.append(f"{indent}{key}: {span} {value.get('unit') or ''}".rstrip() + gaps)
        elif isinstance(value, dict):
            lines += [f"{indent}{key}:", _outline(value, indent + "  ")]
        elif value not in ([], None):
            lines.append(f"{indent}{key}: {'; '.join(value) if isinstance(value, list) else value}")
    return "\n".join(lines)


def _say(*texts: str, error: bool = False) -> None:
    """Print with control characters spelled out, since users' files may hold them."""
    text = printable("\n".join(texts))
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


@_interrupts.as_command()
def main() -> None:
    """Run the command line. Bad input gives one message and status 2, with no traceback."""
    os.environ["MPLBACKEND"] = "agg"
    if "--quick" in sys.argv and "pytensor" not in sys.modules:
        # If it finds a C++ compiler, PyTensor builds a module that this method never uses.
        os.environ["PYTENSOR_FLAGS"] = "cxx=," + os.environ.get("PYTENSOR_FLAGS", "")
    gc.set_threshold(50_000, 100)  # imports and graphs make many objects, and little garbage
    atexit.register(gc.freeze)  # a last collection of them all would take most of a second
    _cores.limit_native_threads()
    try:
        app()
    except InputError as error:
        _say(f"Error: {error}", error=True)
        sys.exit(BAD_INPUT)
    except OSError as error:
        _say(f"Error: {cause_of(error)}", error=True)
        sys.exit(BAD_INPUT)
