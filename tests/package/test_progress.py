import _thread
import io
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rdata

import cvxcontact as cc
from cvxcontact import _progress as progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shows"), [(Terminal, True), (io.StringIO, False)])
def test_long_work_shows_on_a_terminal_only(base, vaccinated, monkeypatch, stream, shows):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    cc.stratify(base, vaccinated)
    assert ("Solving: step" in sys.stderr.getvalue()) == shows


def test_ctrl_c_cancels_a_call_that_would_not_return(request):
    # A shell starts its background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    stop = threading.Event()

    def solver():
        _thread.interrupt_main()
        stop.wait(30)

    with pytest.raises(KeyboardInterrupt):
        progress.interruptible(solver, stop.set)
    assert stop.is_set()


def test_threads_leak_no_warning_filter(base, vaccinated):
    rdata.write_rds("matrix.rds", np.array([[9.0, 12], [4, 15]]))
    cc.write_matrix(base, "matrix.xlsx")

    def work(_):
        cc.read_matrix("matrix.rds", [100, 300])
        cc.read_matrix("matrix.xlsx")
        cc.stratify(base, vaccinated, objective="least-squares", solver="OSQP")

    work(0)  # imports add filters of their own
    before = list(warnings.filters)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(24)))
    assert warnings.filters == before
