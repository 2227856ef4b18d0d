import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests import reference
from tests.helpers import close, random_problem, refused, warned

DRAWS = [prevalence for _, prevalence, _ in reference.RANGES[:4]]
ENDS = [ends for _, _, ends in reference.RANGES[:4]]


@pytest.fixture(scope="module", params=["none", "threads", "processes", "dask"])
def executor(request):
    if request.param == "none":
        yield None
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()


def test_batches_keep_their_order_and_their_failures_on_any_executor(executor, base):
    how = {"executor": executor, "chunk_size": 2, "progress": False}
    close(cc.homophily_ranges(base, DRAWS * 3, **how), ENDS * 3, 1e-8)
    values = [0.1, 0.9, -0.9, 0.3, -0.2]
    cases = [cc.examples.running_example(value) for value in values]
    results = cc.stratify_many(iter(cases), on_error="collect", **how)
    close(results.pop(2).homophily_range, ENDS[0], 1e-8)
    close([result.homophily("vaccinated") for result in results], [0.1, 0.9, 0.3, -0.2])
    with pytest.raises(cc.InfeasibleError, match="case 2: homophily"):
        cc.stratify_many(cases, **how)
    with warned("has no effect") as record:
        cc.stratify_many([(base, cc.Attribute("x", 0, 0.5))] * 5, **how)
    assert sum(entry.category is cc.ContactWarning for entry in record) == 1


@pytest.mark.parametrize(("groups", "levels"), [(1, 2), (3, 2), (6, 2), (12, 2), (3, 3)])
def test_a_batch_agrees_with_one_linear_program_for_each_draw(groups, levels):
    base, _ = random_problem(groups, groups)
    draws = np.random.default_rng(0).dirichlet([0.3] * levels, (20, groups))
    draws[0], draws[1, 0] = np.eye(levels)[0], np.eye(levels)[1]
    one_by_one = [cc.homophily_range(base, cc.Attribute("x", shares)) for shares in draws]
    close(cc.homophily_ranges(base, draws, progress=False), one_by_one, 1e-7)


def test_labelled_draws_join_by_label(base):
    table = pd.DataFrame(DRAWS, columns=["young", "old"]).iloc[:, ::-1]
    close(cc.homophily_ranges(base, table, progress=False), ENDS, 1e-8)


def test_a_bad_draw_is_named_or_collected(base):
    draws = [DRAWS[0], [0.5, 80], DRAWS[1]]
    with refused("draw 1: .*'old' is 80"):
        cc.homophily_ranges(base, draws, progress=False)
    with warned("draw 1"):
        found = cc.homophily_ranges(base, draws, on_error="collect", progress=False)
    close(found, [ENDS[0], [np.nan] * 2, ENDS[1]], 1e-8)
    with refused("draws x 2 groups"):
        cc.homophily_ranges(base, [0.5, 0.8])


def test_progress_is_shown_by_default_and_an_empty_batch_is_fine(base, capsys):
    cc.homophily_ranges(base, DRAWS)
    assert "4/4" in capsys.readouterr().err
    assert cc.homophily_ranges(base, []).shape == (0, 2)
    assert cc.stratify_many([]) == []
