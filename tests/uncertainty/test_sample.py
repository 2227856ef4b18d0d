import shlex
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvxcontact as cc
from benchmarks import independent
from cvxcontact._cli.main import main
from cvxcontact._solvers.entropy import newton
from tests.helpers import close, contacts_between, random_problem, refused, run_r, warned, written

STORED = Path(__file__).with_name("version_1.csv")


@pytest.mark.parametrize("seed", range(6))
def test_every_draw_meets_the_conditions_under_its_own_activity(seed):
    base, shares = random_problem(seed)
    ensemble = cc.sample(base, cc.Attribute("x", shares, 0.2), draws=10, seed=seed)
    for matrix in ensemble:
        made = contacts_between(matrix).sum(axis=(2, 3))
        active = made / made.sum(axis=1, keepdims=True)
        means = matrix.to_numpy() * (shares / active).reshape(-1, 1)
        found = independent.residuals(means, base.to_numpy(), base.population, active, 0.2)
        assert not independent.faults(found)
    assert len(set(map(bytes, (matrix.to_numpy() for matrix in ensemble)))) == 10


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_seed_gives_the_same_draws_on_any_executor(base, vaccinated, pool):
    how = {"draws": 120, "seed": 3, "homophily": {"vaccinated": stats.beta(4, 6)}}
    with pool(2) as executor:
        assert cc.sample(base, vaccinated, executor=executor, **how) == cc.sample(
            base, vaccinated, **how
        )


def test_without_spread_every_draw_is_the_default_matrix(base, vaccinated, matrix):
    for end in cc.sample(base, vaccinated, draws=3, spread=0).interval():
        close(end, matrix.to_numpy(), 1e-7)


@pytest.mark.filterwarnings("ignore:.*is taken as exact")
def test_draws_vary_only_what_the_evidence_leaves_open(base, matrix):
    def widths(f, **inputs):
        ensemble = cc.sample(
            base, cc.Attribute("vaccinated", [0.5, 0.8], **inputs), draws=20, seed=0
        )
        return [np.max(np.subtract(*ensemble.interval(g, 1)[::-1]).to_numpy()) for g in (f, None)]

    reported = matrix.to_frame().T.groupby(level="age", sort=False).sum().T
    for f, inputs in [
        (lambda m: m.collapse("age"), {"mixing": matrix.collapse("age")}),
        (lambda m: m.to_frame().T.groupby(level="age").sum(), {"reported": reported}),
        (lambda m: m.totals, {"homophily": 0.5, "activity": [1, 2]}),
        (lambda m: m.collapse("vaccinated"), {"like": matrix}),
    ]:
        fixed, cells = widths(f, **inputs)
        assert fixed < 1e-6 and cells > 0.3


def test_a_neutral_attribute_still_does_not_affect_whom_a_person_meets(base, vaccinated):
    matrix = cc.sample(base, vaccinated, cc.Attribute("job", 0.3), draws=1, seed=0)[0]
    rows = matrix.to_numpy() / matrix.totals.to_numpy()[:, None]
    close(rows[::2], rows[1::2], 1e-7)


def test_homophily_out_of_reach_is_counted_and_never_clipped(base):
    attribute = cc.Attribute("v", [0.9, 0.05], activity=[1, 1])  # its range ends at 0.469
    with warned("out of reach"):
        ensemble = cc.sample(base, attribute, homophily=stats.uniform(0, 1), draws=300, seed=0)
    assert ensemble.out_of_reach == pytest.approx(0.531, abs=0.06)
    values = [matrix.homophily("v") for matrix in ensemble]
    assert stats.kstest(values, stats.uniform(0, 0.469).cdf).pvalue > 0.01


@pytest.mark.parametrize("rare_value", [0.45, 0.5])
def test_on_several_bases_even_a_rare_value_is_judged_by_the_range(base, rare_value):
    attribute = cc.Attribute("v", [0.9, 0.05])  # its range ends at 0.469
    values = [0.1, 0.3] * 20
    values[7] = rare_value
    with warned("out of reach") if rare_value > 0.469 else nullcontext():
        ensemble = cc.sample([base, 2 * base], attribute, homophily=values, draws=40, seed=0)
    highest = max(matrix.homophily("v") for matrix in ensemble)
    assert highest == pytest.approx(0.3 if rare_value > 0.469 else rare_value)


def test_usual_values_of_two_homophilies_need_no_solve_of_their_own(base, monkeypatch):
    solves = Mock(wraps=newton.project)
    monkeypatch.setattr(newton, "project", solves)
    attributes = cc.Attribute("v", 0.5), cc.Attribute("w", 0.4)
    cc.sample(base, *attributes, homophily={"v": [0.1, 0.3], "w": [0, 0.2]}, draws=30, seed=0)
    assert solves.call_count < 10


def test_lists_as_long_as_the_draws_are_paired(base, vaccinated):
    ensemble = cc.sample(
        [base, 2 * base], vaccinated, homophily={"vaccinated": [0.1, 0.4]}, draws=2
    )
    close([matrix.homophily("vaccinated") for matrix in ensemble], [0.1, 0.4], 1e-7)
    close(ensemble[1].collapse("vaccinated"), [[18, 24], [8, 30]], 1e-7)
    close(ensemble.mean().collapse("vaccinated"), [[13.5, 18], [6, 22.5]], 1e-7)


def test_intervals_are_quantiles_and_keep_their_labels(base, vaccinated):
    values = np.linspace(0, 0.5, 11)
    ensemble = cc.sample(base, vaccinated, homophily=values, draws=11)
    close(ensemble.interval(lambda m: m.homophily("vaccinated"), 0.8), [0.05, 0.45], 1e-7)
    low, high = ensemble.interval(lambda m: cc.final_size(m, 0.01, 0.1))
    assert low.index.equals(ensemble[0].strata) and (low < high).all()
    cells = ensemble.summary(lambda m: m.collapse("vaccinated"))
    close(cells.loc["young", "old"], [12, 12, 12], 1e-7)
    assert "11 draws of 4 strata" in repr(ensemble)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"homophily": {"vaccinated": stats.uniform(-0.9, 0.3)}}, "wholly.*between -0.27388 and 1"),
        ({"homophily": {"vaccinated": [20, 30]}}, "wholly"),
        ({"homophily": {"vaccine": [0.1]}}, "unknown attribute in homophily"),
        ({"homophily": {"vaccinated": []}}, "finite numbers"),
        ({"draws": 0}, "1 or more"),
        ({"draws": 10**9}, "over 2 GB"),
        ({"spread": -1}, "0 or more"),
        ({"seed": "x"}, "seed must be"),
    ],
)
def test_bad_input_is_refused(base, vaccinated, options, message):
    with refused(message):
        cc.sample(base, vaccinated, **options)


def test_one_value_out_of_reach_is_infeasible(base, vaccinated):
    with pytest.raises(cc.InfeasibleError):
        cc.sample(base, vaccinated.with_homophily(-0.9))


def test_the_stored_file_opens():
    ensemble = cc.read_ensemble(STORED)
    close([matrix.to_numpy()[0, 0] for matrix in ensemble], [7.5, 6])
    assert ensemble.out_of_reach == 0.5
    assert ensemble[0].strata.tolist() == [("all", False), ("all", True)]


def test_r_opens_the_file(base, vaccinated):
    ensemble = cc.sample(base, vaccinated, draws=3, seed=0)
    cc.write_ensemble(ensemble, "draws.csv.gz")
    assert cc.read_ensemble("draws.csv.gz") == ensemble
    printed = run_r("d <- read.csv('draws.csv.gz'); cat(d$contacts[d$draw == 3][2])")
    assert float(printed) == pytest.approx(ensemble[2].to_numpy()[0, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "\n".join(text.splitlines()[:5]), "cut short"),
        (lambda text: "\n".join(text.splitlines()[:-1]), "draw 2"),
        (lambda text: text.replace("version 1", "version 4"), "version 4.*upgrade"),
        (lambda text: text.replace("version 1", "version 2"), "column 'assumptions' is gone"),
        (lambda text: text.replace("draw,", "n,"), "no ensemble"),
    ],
)
def test_a_damaged_file_is_refused(change, message):
    with refused(message):
        cc.read_ensemble(written(change(STORED.read_text())))


def test_the_plot_has_a_band_for_each_level(base, vaccinated):
    ensemble = cc.sample(base, vaccinated, draws=20, seed=0)
    ax = cc.plot.intervals(ensemble)
    assert [text.get_text() for text in ax.get_legend().texts] == ["not vaccinated", "vaccinated"]
    band = ax.collections[1].get_paths()[0].vertices
    ends = pd.concat(ensemble.interval(lambda m: m.totals)).xs(True, level="vaccinated")
    close([band[:, 1].min(), band[:, 1].max()], [ends.min(), ends.max()])


def test_the_command_line_draws():
    written("9,12\n4,15", "m.csv")
    flags = "m.csv --population 1,3 --attribute v --prevalence 0.5 --homophily-between 0.2,0.4"
    assert main(shlex.split(f"stratify {flags} --draws 9 --seed 1 -o d.csv --plot d.png")) == 0
    values = [matrix.homophily("v") for matrix in cc.read_ensemble("d.csv")]
    assert len(set(values)) == 9 and min(values) > 0.2 and max(values) < 0.4
    assert main(shlex.split(f"stratify {flags}")) == 1
