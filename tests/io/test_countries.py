import sys

import numpy as np

import cvxcontact as cc
from tests.helpers import written

MEDDLING = """
import numpy
numpy.set_printoptions(legacy="1.25")
def list_locations(dataset):
    return ["New_Zealand"]
"""


def test_the_data_package_does_not_get_to_change_numpys_print_options(monkeypatch, tmp_path):
    written(MEDDLING, "starsim_data.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "starsim_data", None)  # so that the real one is put back
    del sys.modules["starsim_data"]
    with np.printoptions(legacy=False):
        assert cc.country_names() == ["New Zealand"]
        assert np.get_printoptions()["legacy"] is False
