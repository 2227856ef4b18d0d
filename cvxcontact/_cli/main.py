"""The entry point: run a command, and turn errors and warnings into plain lines."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from .._errors import ContactError, held_warnings
from . import commands
from .call import call
from .check import check
from .flag_values import flags_in
from .outputs import check_targets
from .parser import build_parser
from .spelling import advising_flags

_COMMANDS = {
    "example": commands.example,
    "stratify": commands.stratify,
    "range": commands.find_range,
    "check": check,
    "survey": commands.survey,
    "known": commands.known,
    "call": call,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line. Returns 0, or 1 after an error; bad usage exits with 2."""
    flags = flags_in(build_parser().parse_args(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may not know every label
    failure, status = None, 0
    with held_warnings() as held:
        try:
            check_targets(flags)
            # The reply of `call` is for other languages, which spell its repairs themselves.
            with nullcontext() if "folder" in flags else advising_flags(flags["parser"]):
                _COMMANDS[flags["command"]](flags)
            sys.stdout.flush()
        except (ContactError, ImportError) as error:
            failure, status = str(error), 1
        except MemoryError:
            failure, status = "out of memory: use fewer strata, or a smaller file", 1
        except KeyboardInterrupt:
            status = 130
        except BrokenPipeError:  # as under `| head`; Python would complain again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for message in dict.fromkeys(held):
        print(f"warning: {message}", file=sys.stderr)
    if failure:
        print(f"error: {failure}", file=sys.stderr)
    return status
