"""The files that a command writes."""

from __future__ import annotations

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from .._errors import InputError
from .._ingest.cells.source import checked_path
from .._io.atomic import replacing
from .._io.write_matrix import write_matrix
from .._matrices.matrix import ContactMatrix
from .._report.report import checked_target, file_content, report
from .._uncertainty.ensemble import Ensemble
from .._uncertainty.files import write_ensemble

_PICTURES = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")
_FILES_OF_AN_ATTRIBUTE = (
    "prevalence",
    "counts",
    "activity",
    "mixing",
    "flows",
    "reported",
    "sample_size",
    "survey",
    "survey_contacts",
)


def check_targets(options: Namespace) -> None:
    """Refuse now what could not be written later, or would destroy an input."""
    flags = vars(options)
    if options.plot and checked_path(options.plot).suffix[1:].lower() not in _PICTURES:
        raise InputError(f"cannot draw to {options.plot}: end the name in .png, .pdf or .svg")
    sources = [
        flags.get(name) for name in ("matrix", "population", "prevalence", "path", "contacts")
    ]
    for of_attribute in flags.get("attributes") or []:
        sources += [of_attribute.get(name) for name in _FILES_OF_AN_ATTRIBUTE] + of_attribute.get(
            "like", []
        )
    taken = [checked_path(source) for source in sources if source]
    taken += [file for folder in taken if folder.is_dir() for file in folder.glob("*_*")]
    named = [("-o", flags.get("output")), ("--plot", options.plot)]
    named += [("--report", checked_target(name)) for name in _reports(options)]
    targets: dict[Path, str] = {}
    for flag, name in named:
        if name:
            if (target := checked_path(name).resolve()) in targets:
                raise InputError(
                    f"{targets[target]} and {flag} both name {name}: give each a file of its own"
                )
            targets[target] = flag
            if target.exists() and any(x.exists() and x.samefile(target) for x in taken):
                raise InputError(f"{name} is an input, and would be lost: write to another file")


def write_outputs(matrix: ContactMatrix | Ensemble, options: Namespace) -> None:
    """Write the picture, the reports and the matrix: all, or none."""
    with ExitStack() as stack:
        if options.plot:
            from .._report.plots.figures import figure_of  # loads matplotlib, which is slow

            target = checked_path(options.plot)
            temporary = stack.enter_context(replacing(target))
            figure = figure_of(matrix, log=options.log)
            figure.savefig(temporary, format=target.suffix[1:].lower(), dpi=150)
        for target in map(checked_path, _reports(options)):
            temporary = stack.enter_context(replacing(target))
            temporary.write_bytes(file_content(report(matrix), target))
        if vars(options).get("output") and isinstance(matrix, Ensemble):
            write_ensemble(matrix, options.output)
        elif vars(options).get("output") and isinstance(matrix, ContactMatrix):
            write_matrix(matrix, options.output, layout=options.layout)


def written_lines(options: Namespace) -> list[str]:
    """A line for each file that the command has written."""
    return [f"Wrote {path}" for path in (options.output, options.plot, *_reports(options)) if path]


def _reports(options: Namespace) -> list[str]:
    return vars(options).get("report") or []
