import numpy as np

import cvxcontact as cc
from tests.helpers import close, refused, warned

# So uneven that the transpose would give quite another final size.
MATRIX = cc.ContactMatrix([[6, 12], [3, 3]], [200, 800], ["a", "b"])


def simulation(networks, days=40, **options):
    """The manual's recipe, whose final size the manual's own test checks."""
    import starsim as ss  # slow to import

    period = ss.constant(ss.days(5 + 1))
    disease = ss.SIR(beta=ss.probperday(0.04), dur_inf=period, init_prev=0.005, p_death=0)
    time = {"start": ss.days(0), "stop": ss.days(days), "dt": ss.days(1)}
    return ss.Sim(n_agents=10_000, diseases=disease, networks=networks, **time, **options)


def test_each_stratum_of_two_settings_reaches_the_final_size_of_their_sum():
    pools = [cc.to_starsim(0.5 * MATRIX, name=name) for name in ("home", "work")]
    infected = ~simulation(pools, days=70).run(verbose=0).diseases.sir.susceptible.values
    close([infected[:2000].mean(), infected[2000:].mean()], cc.final_size(MATRIX, 0.04, 0.2), 0.04)


def test_those_who_are_born_join_one_stratum_in_proportion_and_are_infected():
    import starsim as ss

    births = ss.Births(birth_rate=300)  # for 1,000 people in a year
    sim = simulation(cc.to_starsim(MATRIX), days=25, demographics=births).run(verbose=0)
    born = sim.people.auids[sim.people.auids >= 10_000]
    a, b = (np.intersect1d(agents(sim), born) for agents in sim.networks[0].pars.dst.values())
    assert sorted([*a, *b]) == list(born)
    close(len(a) / len(born), 0.2, 0.01)
    assert not sim.diseases.sir.susceptible[born].all()


def test_births_beside_fixed_agents_are_warned_of():
    import starsim as ss

    agents = {"a": ss.uids(np.arange(2000)), "b": ss.uids(np.arange(2000, 10_000))}
    with warned("born.*AgeGroup"):
        simulation(cc.to_starsim(MATRIX, agents), demographics=ss.Births()).init()


def test_settings_with_different_people_are_refused():
    other = MATRIX.reweight([500, 500])
    pools = [cc.to_starsim(MATRIX, name="home"), cc.to_starsim(other, name="work")]
    with refused("'home' and 'work'.*the same people"):
        simulation(pools).init()


def test_agents_join_by_label_and_sources_are_rows():
    import starsim as ss

    young, old = ss.AgeGroup(0, 20), ss.AgeGroup(20, None)
    pools = cc.to_starsim(MATRIX, {"b": old, "a": young})
    assert pools.pars.src["a"] is young
    assert pools.pars.n_contacts[1, 0].pars.v == 12  # from b to a
    with refused("lacks the stratum 'b'"):
        cc.to_starsim(MATRIX, {"a": young})
