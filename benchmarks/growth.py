"""How the time of a solve grows with ages, levels and attributes."""

from __future__ import annotations

from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from . import problems
from .harness import duration, print_table, timed

SERIES = {
    "ages (2 levels)": {ages: (ages, [2]) for ages in (4, 8, 16, 32, 85, 170)},
    "levels (16 ages)": {levels: (16, [levels]) for levels in (2, 3, 5, 10, 20)},
    "binary attributes (16 ages)": {count: (16, [2] * count) for count in (1, 2, 3, 4)},
}
PATHS = {
    "entropy, Newton": ("entropy", None),
    "entropy, Clarabel": ("entropy", "CLARABEL"),
    "specific-homophily": ("specific-homophily", None),
}


def run(quick: bool, picture: str | None = None) -> None:
    figure, rows = Figure((9, 3.2), layout="constrained"), []
    for ax, (name, sizes) in zip(figure.subplots(1, 3, sharey=True), SERIES.items(), strict=True):
        counts = list(sizes)[: 1 if quick else None]
        times = [
            [
                timed(partial(problems.solve, *sizes[count], *path), 0.01 if quick else 1)[0]
                for path in PATHS.values()
            ]
            for count in counts
        ]
        rows += [[name, n, *map(duration, row)] for n, row in zip(counts, times, strict=True)]
        styles = zip(ax.plot(counts, times), ("#0072B2", "#D55E00", "#009E73"), "os^", strict=True)
        for line, colour, marker in styles:
            line.set(color=colour, marker=marker)
        ax.set(xlabel=name, xscale="log", yscale="log")
        ax.set_xticks(counts, list(map(str, counts)))
        ax.xaxis.set_minor_locator(NullLocator())
    figure.axes[0].set_ylabel("seconds for a whole call")
    figure.legend(figure.axes[0].lines, PATHS, loc="outside upper center", ncols=3, frameon=False)
    print_table(["Growing", "Number", *PATHS], rows)
    if picture:
        figure.savefig(picture, dpi=110)
