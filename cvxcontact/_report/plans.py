"""What a plan adds to the report of its matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from .._decisions.plan import Plan, by_group_and_level, figure
from .._decisions.restrictions import RestrictionPlan
from .._labels.labels import stratum_names
from .document import Block, Paragraph, Section, table
from .subject import Data, Subject, subject_of
from .wording import Statement, percent

_MOST_COLUMNS = 12


@subject_of.register
def _of_plan(plan: Plan) -> Subject:
    inputs, comparison = plan._check.inputs, plan.compare()
    rows = [
        [name, *map(figure, numbers), "yes" if allowed else "no"]
        for name, *numbers, allowed in comparison.itertuples()
    ]
    blocks = [*table(["", plan._check.goal.name, *comparison.columns[1:]], rows)]
    data = {
        "doses": plan.doses,
        "coverage": _shares(plan.coverage),
        "comparison": comparison.rename_axis("name").reset_index().to_dict("records"),
    }
    method = "a projected gradient, and recomputed the result from the matrix split by vaccination"
    subject = replace(subject_of(inputs.source), title="A vaccine plan")
    return _with_plan(subject, plan, method, data, [*_table(plan.coverage), *blocks])


@subject_of.register
def _of_restrictions(plan: RestrictionPlan) -> Subject:
    method = "semidefinite programming, and recomputed R from the contacts that remain"
    subject = replace(subject_of(plan.matrix), title="Restrictions on contacts")
    return _with_plan(subject, plan, method, {"kept": _shares(plan.kept)}, _table(plan.kept))


def _with_plan(
    subject: Subject, plan: Plan | RestrictionPlan, method: str, data: Data, blocks: Sequence[Block]
) -> Subject:
    account = plan._account
    methods = [
        Statement("plan", f"we sought {account.goal} by {method}"),
        Statement("model", f"the plan assumes {'; '.join(account.assumptions)}"),
        Statement("proof", account.proof.removesuffix(".")),
    ]
    assumptions = [Statement(text, f"the plan assumes {text}") for text in account.assumptions]
    summary = f"{account.headline()} A plan is only as good as this one model."
    data = {"goal": account.goal, "value": plan.value, "floor": plan.floor, **data}
    return replace(
        subject,
        kind="plan",
        plan=plan,
        methods=[*subject.methods, *methods],
        assumptions=[*assumptions, *subject.assumptions],
        sections=[Section("Plan", [Paragraph(summary), *blocks]), *subject.sections],
        data={**subject.data, "plan": data},
    )


def _shares(shares: pd.Series) -> list[Data]:
    labels = stratum_names(shares.index, ", ")
    return [{"label": label, "share": share} for label, share in zip(labels, shares, strict=True)]


def _table(shares: pd.Series) -> Sequence[Block]:
    wide = by_group_and_level(shares.round(6))
    wide = wide if wide.shape[1] <= _MOST_COLUMNS else shares.to_frame()
    cells = wide.map(percent, na_action="ignore").fillna("").to_numpy().tolist()
    labels, columns = (stratum_names(index, ", ") for index in wide.axes)
    rows = [[label, *row] for label, row in zip(labels, cells, strict=True)]
    return list(table([f"{shares.name} by {', '.join(shares.index.names)}", *columns], rows))
