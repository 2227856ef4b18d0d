"""The files that a command writes."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from .._errors import InputError
from .._ingest.cells.source import checked_path
from .._io.matrix_format import write_matrix
from .._io.writing import replacing
from .._matrices.matrix import ContactMatrix
from .._report.report import checked_target, file_content, report
from .._uncertainty.ensemble import Ensemble
from .._uncertainty.files import write_ensemble
from .flag_values import Flags

_PICTURES = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")
_TABLES = ("matrix", "population", "prevalence", "counts", "activity", "sample_size")
_EVIDENCE = ("mixing", "flows", "reported", "path", "contacts", "survey", "survey_contacts")


def check_targets(flags: Flags) -> None:
    """Refuse now what could not be written later, or would destroy an input."""
    if "plot" in flags and checked_path(flags["plot"]).suffix[1:].lower() not in _PICTURES:
        raise InputError(f"cannot draw to {flags['plot']}: end the name in .png, .pdf or .svg")
    for name in flags.get("report", []):
        checked_target(name)
    inputs = _input_files(flags)
    targets: dict[Path, str] = {}
    for flag, name in _targets(flags):
        if (target := checked_path(name).resolve()) in targets:
            raise InputError(
                f"{targets[target]} and {flag} both name {name}: give each a file of its own"
            )
        targets[target] = flag
        if target.exists() and any(x.exists() and x.samefile(target) for x in inputs):
            raise InputError(f"{name} is an input, and would be lost: write to another file")


def _input_files(flags: Flags) -> list[Path]:
    names = []
    for each in (flags, *flags.get("attributes", [])):
        names += [each.get(flag) for flag in (*_TABLES, *_EVIDENCE)] + each.get("like", [])
    given = [checked_path(name) for name in names if isinstance(name, str)]
    return given + [file for folder in given if folder.is_dir() for file in folder.glob("*_*")]


def _targets(flags: Flags) -> list[tuple[str, str]]:
    named = [("-o", flags.get("output")), ("--plot", flags.get("plot"))]
    named += [("--report", name) for name in flags.get("report", [])]
    return [(flag, name) for flag, name in named if name]


def write_outputs(matrix: ContactMatrix | Ensemble, flags: Flags) -> list[str]:
    """Write the picture, the reports and the matrix: all, or none. Returns a line for each."""
    with ExitStack() as stack:
        if "plot" in flags:
            from .._report.plots.figures import figure_of  # loads matplotlib, which is slow

            target = checked_path(flags["plot"])
            temporary = stack.enter_context(replacing(target))
            figure = figure_of(matrix, log="log" in flags)
            figure.savefig(temporary, format=target.suffix[1:].lower(), dpi=150)
        for target in map(checked_path, flags.get("report", [])):
            temporary = stack.enter_context(replacing(target))
            temporary.write_bytes(file_content(report(matrix), target))
        if "output" in flags and isinstance(matrix, Ensemble):
            write_ensemble(matrix, flags["output"])
        elif "output" in flags and isinstance(matrix, ContactMatrix):
            write_matrix(matrix, flags["output"], layout=flags.get("layout"))
    return [f"Wrote {name}" for _, name in _targets(flags)]
