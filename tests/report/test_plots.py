import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import LogNorm

import cvxcontact as cc
from benchmarks import problems
from tests.helpers import close, random_problem, refused


def test_the_matrix_is_drawn_with_participants_in_rows(matrix):
    _, given = pyplot.subplots()
    ax = cc.plot.matrix(matrix, ax=given)
    assert ax is given
    close(ax.images[0].get_array(), matrix)
    titles = [child.get_xlabel() + child.get_ylabel() for child in ax.child_axes]
    assert titles == ["Contact (age, vaccinated)", "Participant (age, vaccinated)"]


def test_nesting_reorders_both_sides(matrix):
    ax = cc.plot.matrix(matrix, nesting=["vaccinated", "age"], log=True)
    close(ax.images[0].get_array(), matrix.to_numpy()[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])])
    assert isinstance(ax.images[0].norm, LogNorm)


@pytest.mark.parametrize(("ages", "levels"), [(2, [2]), (85, [2]), (16, [2, 4])])
def test_no_labels_overlap(ages, levels):
    ax = cc.plot.matrix(problems.solve(ages, levels).matrix, log=True)
    ax.figure.draw_without_rendering()
    labels = [x for a in (ax, *ax.child_axes) for x in a.get_xticklabels() + a.get_yticklabels()]
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= 12
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_zeros_and_dollar_signs_can_be_drawn():
    ax = cc.plot.matrix(cc.ContactMatrix(np.zeros((2, 2)), [1, 1], ["$1^$", "b"]), log=True)
    ax.figure.savefig(picture := io.BytesIO())
    assert picture.getvalue().startswith(b"\x89PNG")


def test_specific_homophily_is_drawn(matrix):
    ax = cc.plot.specific_homophily(matrix, "vaccinated")
    close(ax.images[0].get_array(), matrix.specific_homophily("vaccinated"))


def test_the_map_holds_the_known_limit(base):
    ax = cc.plot.homophily_limit(base, steps=5)  # its centres are 0.1, 0.3, ...
    expected = cc.homophily_range(base, cc.Attribute("x", [0.9, 0.1]))[1]
    close(ax.images[0].get_array()[[0, 2], [4, 2]], [expected, 1])
    assert ax.get_xlabel() == "Prevalence in young"
    with refused("two different groups"):
        cc.plot.homophily_limit(base, ["old", "old"])


def test_each_curve_is_a_group(matrix):
    run = cc.simulate_sir(matrix, 0.02, 0.1)
    ax = cc.plot.epidemic(run, "vaccinated")
    close(ax.lines[1].get_ydata(), run.share_infected("vaccinated")[True])
    assert [text.get_text() for text in ax.get_legend().texts] == ["not vaccinated", "vaccinated"]
    assert [len(cc.plot.epidemic(run, by).lines) for by in (None, [])] == [4, 1]


def test_convergence_shows_each_step(base, vaccinated):
    solution = cc.Model(base, vaccinated).solve("specific-homophily")
    close(cc.plot.convergence(solution).lines[1].get_ydata(), solution.history["change"])


@pytest.fixture
def with_nobody(base):
    """Nobody young is vaccinated."""
    return base, cc.Attribute("vaccinated", [0, 0.5], homophily=0.2)


@pytest.mark.parametrize("relative", [False, True])
def test_an_empty_stratum_has_no_colour(with_nobody, relative):
    ax = cc.plot.matrix(cc.stratify(*with_nobody), relative=relative)
    is_empty = np.array([False, True, False, False])
    assert (np.ma.getmaskarray(ax.images[0].get_array()) == is_empty | is_empty[:, None]).all()
    assert [patch.get_hatch() for patch in ax.patches] == ["////"] * 2


def test_an_empty_stratum_is_a_gap_among_intervals(with_nobody):
    ensemble = cc.sample(*with_nobody, draws=5, seed=1)
    ax = cc.plot.intervals(ensemble, lambda matrix: cc.final_size(matrix, 0.02, 0.1))
    assert [np.isnan(line.get_ydata()).tolist() for line in ax.lines] == [[0, 0], [1, 0]]


def test_relative_contacts_do_not_show_the_size_of_the_levels():
    # With h = 0.5 unlike contacts halve, and the rest goes to like ones: 1 + 0.5 x 0.9 / 0.1.
    matrix = cc.stratify(cc.ContactMatrix([[10]], [1000]), cc.Attribute("x", 0.1, homophily=0.5))
    image = cc.plot.matrix(matrix, relative=True).images[0]
    close(image.get_array(), [[1 + 0.5 / 9, 0.5], [0.5, 5.5]], 1e-6)
    close(image.norm([1 / 3, 1, 3]) + image.norm([3, 1, 1 / 3]), 1)
    with refused("it is a ratio"):
        cc.plot.matrix(matrix, relative=True, vmax=0.5)


def test_many_levels_in_proportion_are_all_at_1():
    base, shares = random_problem(1, groups=4, levels=60)
    matrix = cc.stratify_factored(base, cc.Attribute("region", shares, homophily=0))
    close(cc.plot.matrix(matrix, relative=True).images[0].get_array(), 1, 1e-6)


def test_an_epidemic_has_few_curves_by_default_and_names_every_age():
    run = cc.simulate_sir(problems.solve(16, [2]).matrix, 0.03, 0.1)
    assert len(cc.plot.epidemic(run).lines) == 2
    ax = cc.plot.epidemic(run, "age")
    assert len(ax.get_legend().texts) == len({str(line.get_color()) for line in ax.lines}) == 16


def test_no_label_is_cut_off_at_the_edge_of_the_figure():
    base = cc.ContactMatrix(np.ones((3, 3)) + np.eye(3), [1, 1, 1], ["0-19", "20-64", "65+"])
    matrix = cc.stratify(base, cc.Attribute("v", [0.2, 0.5, 0.7], homophily=0.6))
    figure = cc.plot.matrix(matrix, relative=True).figure
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()
