"""The library's messages, with its arguments spelt as flags."""

from __future__ import annotations

import ast
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import ContactError, held_warnings, warn
from .._model.infeasibility.conflict import ASK_THE_ERROR

_PHRASES = {
    "fill_missing=True": "--fill-missing",
    "percent=True": "--percent",
    "percent=False": "--shares",
    "read_survey(participants, contacts)": "cvxcontact survey PARTICIPANTS CONTACTS",
    "contacts_sheet": "--contacts-sheet",
    "weights='population'": "--weights population",
    "use reported or attribute,": "use --reported, or --survey in `cvxcontact stratify`,",
    "use attribute,": "use --survey in `cvxcontact stratify`,",
    "pass homophily=": "pass --homophily",
    "{label: setting}": "{'LABEL': 'SETTING'}",
    "{'day': []}": "{'day': ''}",
    "see known_homophily()": "see `cvxcontact known`",
    "with read_survey": "with `cvxcontact survey`",
    "that homophily_range gives": "that `cvxcontact range` gives",
    "use stratify_factored": "use stratify_factored in Python",
    "borrowed=True": "--borrowed",
    "borrowed= and participants=": "--borrowed and --sample-size",
    "give the attribute participants=": "give --sample-size",
    "their number as participants=": "their number as --sample-size",
    "pass the result of mixing_from_flows itself": "give the flows themselves as --flows",
    "If so, read it with units='per-capita' or units='total'": "If so, convert it to mean contacts",
    "cap=True": "--cap",
    "uncovered=0": "--uncovered 0",
    "for head counts, use read_population": "for head counts, use --counts",
    "for head counts use Attribute.from_counts": "for head counts, use --counts",
    "let Attribute.from_counts rescale": "let --counts rescale",
    "as groups": "as --groups",
    "give it groups": "give it --groups",
    "with regroup": "with --regroup",
    "raise max_iterations, or ": "",
    ASK_THE_ERROR: "`cvxcontact range` finds how much is possible",
    "The error's .nearest has values that work": "Ask for less",
    ", as a path or as one number for each group": "",
}


def as_flags(message: str, prefix: str = "") -> str:
    """`prefix` starts the flags that belong to one file, such as 'population-'."""
    if prefix:  # --groups is for the matrix alone
        message = message.replace("give the right labels as groups", "write the right labels in it")
    for phrase, flag in _PHRASES.items():
        message = message.replace(phrase, flag)
    if prefix == "survey-":
        message = re.sub(r"--(?=weights|contacts-sheet)", "--survey-", message)

    def mapping(match: re.Match[str]) -> str:
        try:
            items = ast.literal_eval(match[2]).items()
        except (ValueError, SyntaxError, AttributeError):
            return match[0]
        pairs = [
            f"{key}={'NAME' if value is ... else value}"
            for key, values in items
            for value in (values if isinstance(values, list) else [values])
        ]
        return " ".join(f"--{prefix}{match[1]} {shlex.quote(pair)}" for pair in pairs)

    def labels(match: re.Match[str]) -> str:
        return "--groups " + shlex.quote(",".join(re.findall(r"'([^']*)'", match[1])))

    message = re.sub(r"\bgroups=(\['.*?'\])", labels, message)
    message = re.sub(r"\bsum_over=", f"--{prefix}sum-over ", message)
    message = re.sub(r"\btotal=(?=\d)", f"--{prefix}total ", message)
    message = message.replace("}, --", "} --")
    if prefix == "mixing-":
        message = re.sub(r"\bparticipants='(\w+)'", r"--mixing-participants \1", message)
    # A mixing is also judged after its file was read, and --participants would turn the base.
    message = re.sub(
        r"(\bmixing of .*)\bparticipants='(\w+)'", r"\1--mixing-participants \2", message
    )
    message = re.sub(r"\b(where|columns|places|missing)=(\{.*?\})", mapping, message)
    message = re.sub(r"\bage_ranges='(\w+)'", rf"--{prefix}age-ranges \1", message)
    message = re.sub(r"\bmissing=(?=['\d-])", f"--{prefix}missing ", message)
    message = re.sub(r"\bwhere\((\w+=.*?)\)", rf"--{prefix}where \1", message)
    message = re.sub(r"(?<![\w-])(where|sheet)=", rf"--{prefix}\1", message)
    message = re.sub(
        r"\b(participants|units|decimal|method|layout|given)='([^']*)'", r"--\1 \2", message
    )
    return re.sub(r"(?<![\w-])(?<!columns )(encoding|decimal|population)=", r"--\1", message)


@contextmanager
def flags_of(prefix: str) -> Iterator[None]:
    """Have errors and warnings name the flags that belong to one file."""
    try:
        with held_warnings() as held:
            yield
    except ContactError as error:
        error.args = (as_flags(str(error), prefix),)
        raise
    finally:
        for message in held:
            warn(as_flags(message, prefix))
