import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main
from tests.helpers import close, refused

# Measured on the same diaries by other code, for all, home, work, school and other.
POLYMOD = {"all": 0.129, "home": -0.081, "work": 0.274, "school": 0.172, "other": 0.185}
INDIA = [0.230, -0.030, 0.621, 0.749, 0.429]


def test_the_table_has_the_measured_values_each_with_a_source_and_a_caveat():
    known = cc.known_homophily()
    close(known[known.place == "Europe"].h, list(POLYMOD.values()), 0.005)
    close(known[known.place == "India"].h, INDIA, 0.005)
    assert known[["attribute", "setting", "place", "h", "source", "note"]].notna().all(axis=None)
    with_interval = known.dropna(subset="low")
    assert with_interval.h.between(with_interval.low, with_interval.high).all()


@pytest.mark.parametrize(("setting", "h"), POLYMOD.items())
def test_the_pattern_has_the_measured_homophily(setting, h):
    assert cc.known_pattern("sex", setting).homophily("sex") == pytest.approx(h, abs=0.005)


def test_a_pattern_joins_any_spelling_of_the_sexes():
    base, like = cc.country("Kenya"), cc.known_pattern("gender", source="globalmix")
    one = cc.stratify(base, cc.Attribute("sex", 0.4, levels=["F", "M"], like=like))
    other = cc.stratify(base, cc.Attribute("gender", 0.4, levels=["Female", "Male"], like=like))
    close(one, other.to_numpy())
    assert "CC BY 4.0" in like.source


def test_a_country_by_sex_takes_one_call_or_one_command():
    line = "stratify --country Peru --setting home --attribute sex --like polymod -o peru.csv"
    assert main(line.split()) == 0
    close(cc.read_matrix("peru.csv"), cc.country_by_sex("Peru", "home").to_numpy())
    assert cc.read_matrix("peru.csv").homophily("sex") == pytest.approx(-0.081, abs=0.005)


def test_the_command_prints_values_with_their_notes(capsys):
    assert main(["known", "--attribute", "vaccinated"]) == 0
    printed = capsys.readouterr().out
    assert "0.31" in printed and "model parameters" in printed and "POLYMOD" not in printed


def test_what_is_not_known_is_refused():
    with refused("only for 'sex'"):
        cc.known_pattern("race")
    with refused("choose from 'POLYMOD', 'GlobalMix'"):
        cc.known_pattern("sex", source="CoMix")
