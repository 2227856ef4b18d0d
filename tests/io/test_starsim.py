import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import close

# So uneven that the transpose would give quite another final size.
MATRIX = cc.ContactMatrix([[6, 12], [3, 3]], [200, 800], ["a", "b"])


def test_a_run_with_one_more_step_of_infection_reaches_our_final_size():
    import starsim as ss  # slow to import

    disease = ss.SIR(
        beta=ss.perday(0.04), dur_inf=ss.constant(ss.days(5 + 1)), init_prev=0.002, p_death=0
    )
    sim = ss.Sim(
        n_agents=20_000,
        diseases=disease,
        networks=cc.to_starsim(MATRIX),
        start=ss.days(0),
        stop=ss.days(120),
        dt=ss.days(1),
        verbose=0,
    ).run()
    infected = ~np.asarray(sim.diseases.sir.susceptible.raw[:20_000])
    close([infected[:4000].mean(), infected[4000:].mean()], cc.final_size(MATRIX, 0.04, 0.2), 0.04)


def test_agents_join_by_label_and_sources_are_rows():
    import starsim as ss

    young, old = ss.AgeGroup(0, 20), ss.AgeGroup(20, None)
    pools = cc.to_starsim(MATRIX, {"b": old, "a": young})
    assert pools.pars.src["a"] is young
    assert pools.pars.n_contacts[1, 0].pars.v == 12  # from b to a
    with pytest.raises(cc.InputError, match="lacks the stratum 'b'"):
        cc.to_starsim(MATRIX, {"a": young})
