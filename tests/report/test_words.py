"""What a report says is true of its result."""

import re

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

MIXING = [[5.5, 14.5], [5.5, 14]]  # reciprocal for 110 and 290 people


def methods(result):
    return cc.report(result).methods


def assumed(result):
    return " ".join(cc.report(result).to_dict()["assumptions"])


def cited(result):
    return [reference["key"] for reference in cc.report(result).to_dict()["references"]]


def test_a_matrix_made_by_hand_says_only_that(base):
    content = cc.report(base).to_dict()
    assert content["methods"] == "We started from a given contact matrix."
    assert content["checks"] == content["assumptions"] == content["adjustments"] == []
    assert cited(base) == ["cvxcontact"]


def test_a_matrix_from_a_file_says_how_it_was_read(matrix):
    written("9,4\n12,15\n", "c.csv")
    report = cc.report(cc.read_matrix("c.csv", [100, 300], participants="columns"))
    assert report.methods.startswith("The contact matrix was read from the file 'c.csv'.")
    assert "participants='columns'" in report.to_markdown()
    cc.write_matrix(matrix, "result.csv")
    assert "homophily" not in methods(cc.read_matrix("result.csv"))


def test_what_a_reader_had_to_assume_is_listed(base):
    written("age,a,b\nyoung,40,60\nold,100,200\n", "people.csv")
    with warned("people.csv"):
        counts = cc.read_population("people.csv")
    result = cc.stratify(base, cc.Attribute.from_counts("x", counts, 0.1))
    assert assumed(result).startswith("In 'people.csv', nothing confirms that 'a', 'b'")
    assert len(cc.report(result).to_dict()["warnings"]) == 1


def test_the_figures_are_those_of_the_result(matrix):
    content = cc.report(matrix).to_dict()
    assert "'vaccinated' (72.5% of the population)" in content["methods"]
    assert "to h = 0.5," in content["methods"]
    (part,) = content["parts"]
    close([part["population"], part["mean_contacts"], part["homophily"][0]["h"]], [400, 19.5, 0.5])
    conditions = [check["condition"] for check in content["checks"]]
    assert conditions == ["reciprocity", "totals", "pattern", "homophily"]


def test_balancing_is_told_with_its_size(vaccinated):
    # 100 x 12 and 300 x 6 meet at 1,500: 300 of 8,400 contacts move, and 2,100 become 2,400.
    base = cc.ContactMatrix([[9, 12], [6, 15]], [100, 300], ["young", "old"])
    content = cc.report(cc.stratify(base, vaccinated)).to_dict()
    assert "moved 3.6% of all contacts" in content["methods"]
    (row,) = content["adjustments"]
    close([row["factor"], row["moved"]], [2400 / 2100, 300 / 8400])


@pytest.mark.parametrize(("reported", "warnings"), [(4.1, 0), (6, 1)])
def test_a_large_change_by_balancing_is_among_the_warnings(vaccinated, reported, warnings):
    base = cc.ContactMatrix([[9, 12], [reported, 15]], [100, 300], ["young", "old"])
    for result in (cc.stratify(base, vaccinated), base.balanced()):
        found = cc.report(result).to_dict()["warnings"]
        assert len(found) == sum("balancing moved 3.6%" in text for text in found) == warnings
        assert ".balanced()" not in "".join(found)  # it may have been called, or this be the shell


def test_only_what_was_used_is_cited():
    assert cited(cc.country("Japan")) == ["cvxcontact", "prem2017", cited(cc.country("Peru"))[2]]
    report = cc.report(cc.country_by_sex("Italy"))
    assert "CC BY-NC 4.0" in report.to_markdown()
    assert "doi = {10.5281/zenodo.3874557}" in report.bibtex
    assert report.bibtex.count("{") == report.bibtex.count("}")
    keys = cited(cc.country_by_sex("Italy", source="GlobalMix"))
    assert {"kadelka2023", "prem2021", "globalmix"} <= set(keys)
    assert "mossong2008" not in keys


def test_references_are_spelt_as_a_journal_would():
    content = cc.report(cc.country("Japan")).to_dict()
    _, prem, people = (reference["text"] for reference in content["references"])
    assert prem.startswith("Prem K, Cook AR, Jit M (2017). Projecting social contact matrices in")
    assert prem.endswith("Biology 13(9): e1005697. doi:10.1371/journal.pcbi.1005697")
    assert people.startswith("United Nations, Department of Economic and Social Affairs, Pop")
    assert "(Prem et al. 2017)" in content["methods"]
    assert "(United Nations 2024)" in content["methods"]
    assert "$" not in content["bibtex"]


def test_a_borrowed_h_names_its_source():
    text = methods(cc.country_by_sex("Italy"))
    assert "POLYMOD survey (Mossong et al. 2008)" in text
    assert "h = 0.129, as in that source" in text


def test_borrowed_evidence_and_its_participants_are_told(base):
    def result(**options):
        table = 2 * np.array(MIXING)
        return cc.stratify(base, cc.Attribute("x", [0.5, 0.8], mixing=table, **options))

    own, borrowed = result(), result(borrowed=True, participants=500)
    assert "scaled it by 0.496" in methods(own)  # 7,800 over 2 x 7,855
    assert "describes this population, and has no error" in assumed(own)
    assert "another place" not in methods(own)
    assert "only its odds ratios and each level's relative number" in methods(borrowed)
    assert "based on 500 participants" in methods(borrowed)
    assert "equally many contacts" not in assumed(own)


def test_pooled_tables_are_counted(base):
    tables = [np.array(MIXING), np.array([[7, 12.0], [4, 15]])]
    assert "pooled from 2" in methods(cc.stratify(base, cc.Attribute("x", 0.7, mixing=tables)))


def test_odds_are_not_called_h(base, vaccinated):
    text = methods(cc.stratify(base, vaccinated.with_homophily(cc.Odds(4))))
    assert "people of the same level of 'vaccinated' by 4," in text
    assert "h =" not in text
    drawn = {"vaccinated": [cc.Odds(2), cc.Odds(3)]}
    ensemble = cc.sample(base, vaccinated, draws=2, homophily=drawn)
    (row,) = cc.report(ensemble).to_dict()["ensemble"]["drawn"]
    assert (row["quantity"], row["least"], row["greatest"]) == ("odds", 2, 3)
    assert "proportionate mixing weighted by the odds" in methods(ensemble)


def test_forms_of_homophily_and_neutral_attributes_are_told(base, vaccinated):
    by_group = vaccinated.with_homophily(cc.ByGroup({"young": 0.2, "old": 0.3}))
    result = cc.stratify(base, by_group, cc.Attribute("job", 0.2, activity=[1, 3]))
    assert "by group (0.2 for young and 0.3 for old)" in methods(result)
    assert "1 for people without it and 3 for people with it" in methods(result)
    assert "level of 'job' is independent of 'vaccinated'" in assumed(result)
    assert "'job' has no bearing" in assumed(result)


def test_a_condition_that_was_dropped_is_not_claimed(base, vaccinated):
    solution = cc.Model(base, vaccinated).solve(without=["homophily"])
    assert "did not impose the homophily" in methods(solution)
    assert "h = 0.5" not in methods(solution)
    assert "homophily stated" not in assumed(solution)


def test_a_fitted_survey_is_told_with_its_weights_and_its_size():
    people = pd.DataFrame({"part_id": range(40), "part_age": 30, "job": ["a", "b"] * 20, "w": 1.0})
    met = pd.DataFrame({"part_id": range(40), "cnt_age": 30, "cnt_job": list("aabb") * 10})
    survey = cc.Survey(people, met)
    job = survey.attribute([0], "job", {"0+": {"a": 5, "b": 5}}, weights="w")
    result = cc.stratify(cc.ContactMatrix([[10]], [10], ["0+"]), job)
    assert "who meets whom, were taken from the contact diaries of 40 part" in methods(result)
    assert "with weights for 'w'" in methods(result)
    assert "equally many contacts" not in assumed(result)


def test_settings_say_once_what_they_share(base, vaccinated):
    parts = cc.stratify_settings(
        {"home": base, "work": base}, vaccinated, homophily={"home": 0.9, "work": 0.1}
    )
    for text in (methods(parts), methods(sum(parts.values()))):
        assert "h = 0.9 (home) and h = 0.1 (work)" in text
        assert text.count("we stratified") == 1


def test_a_warning_is_kept_with_its_setting(base, vaccinated):
    with warned("transposed|balancing"):
        odd = cc.ContactMatrix([[1, 1], [9, 1]], [100, 300], ["young", "old"]).balanced()
    parts = cc.stratify_settings({"home": base, "work": odd}, vaccinated)
    warnings = cc.report(parts).to_dict()["warnings"]
    assert any(text.startswith("in 'work': balancing") for text in warnings)
    assert not any("home" in text for text in warnings)


def test_an_ensemble_says_what_varied_and_no_single_h(base, vaccinated):
    ensemble = cc.sample(base, vaccinated, draws=3, homophily={"vaccinated": [0.2, 0.6, 0.3]})
    content = cc.report(ensemble).to_dict()
    assert content["ensemble"]["varied"] == list(ensemble.varied)
    assert [content["ensemble"]["drawn"][0][key] for key in ("least", "median")] == [0.2, 0.3]
    assert "h =" not in content["methods"] + methods(ensemble.mean())
    assert "which gave h = 0.6" in methods(ensemble[1])


def test_an_ensemble_on_several_bases_cites_them_all(base, vaccinated):
    ensemble = cc.sample([base, cc.examples.running_example()[0]], vaccinated, draws=2)
    for result in (ensemble, ensemble.mean()):
        assert "that of the first draw" in methods(result)
    italy = cc.country("Italy").regroup([0, 20])
    by_hand = cc.ContactMatrix(italy.to_frame(), italy.population)
    assert "prem2021" in cited(cc.sample([by_hand, italy], vaccinated, draws=2))


def test_a_varied_synthetic_base_is_told_once_with_its_surveys_and_their_terms():
    ensemble = cc.sample(
        cc.country("Italy").regroup([0, 20]), cc.Attribute("x", 0.5), draws=2, vary_base=True
    )
    for result in (ensemble, ensemble.mean()):
        assert methods(result).count("centre on those surveys") == 1
        assert "for this draw" not in methods(result).lower()
    assert "For this draw, the matrix was varied" in methods(ensemble[0])
    assert "14 contact surveys (Mossong et al. 2008; Grijalva" in methods(ensemble)
    assert {"polymod2020", "peru", "hongkong", "globalmix"} <= set(cited(ensemble))
    assert "CC BY-NC-ND 4.0" in cc.report(ensemble).to_markdown()


def test_a_base_that_varies_by_its_own_survey_cites_no_other():
    people = pd.DataFrame({"part_id": range(40), "part_age": 30})
    met = pd.DataFrame({"part_id": [*range(40), *range(20)], "cnt_age": 30})
    ensemble = cc.sample(
        cc.Survey(people, met).matrix([0], population=[1000]), draws=2, vary_base=True
    )
    assert "its survey's participants" in methods(ensemble)
    assert "14" not in methods(ensemble)
    assert cited(ensemble) == ["cvxcontact"]


def test_an_ensemble_of_settings_has_the_steps_and_the_checks_of_each(base, vaccinated):
    settings = {"home": 0.25 * base, "work": 0.75 * base}
    ensemble = cc.sample(settings, vaccinated, draws=2, homophily={"vaccinated": [0.2, 0.4]})
    content = cc.report(ensemble).to_dict()
    assert [part["name"] for part in content["parts"]] == ["home", "work"]
    close([part["mean_contacts"] for part in content["parts"]], [19.5 / 4, 19.5 * 3 / 4])
    assert {check["part"] for check in content["checks"]} == {"home", "work"}
    assert content["ensemble"]["drawn"][0]["greatest"] == 0.4
    assert content["methods"].count("each draw was") == 1


def test_a_fit_is_told_by_every_matrix_that_uses_it():
    base = cc.ContactMatrix([[10]], [1000])
    job = cc.Attribute("job", 0.5, homophily=0, levels=["office", "shop"])
    fit = cc.fit_activity(base, job, {"office": 0.2, "shop": 0.36}, tested=4000, level=0.8)
    content = cc.report(fit).to_dict()["fit"]
    close([row["activity"] for row in content["activity"]], [1, 2], 1e-4)  # 0.8 squared is 0.64
    assert "80% interval" in cc.report(fit).to_markdown()
    assert "2 attack rates" in methods(cc.stratify(2 * base, fit.attribute))


@pytest.mark.parametrize("result", [np.eye(2), None, {}, {"home": 3}, [1]])
def test_what_has_no_record_is_refused(result):
    with refused("matrix"):
        cc.report(result)


def test_a_fit_tells_its_own_homophily_and_base_wherever_it_is_used(base):
    source, _ = cc.examples.united_states()
    fit = cc.fit_activity(source.balanced(), cc.Attribute("x", 0.5, homophily=0.3), [0.2, 0.3])
    elsewhere = cc.stratify(base, fit.attribute.with_homophily(0.1))
    assert "to h = 0.1" in methods(elsewhere)
    assert "(under h = 0.3)" in methods(elsewhere)
    assert "prem2017" in cited(elsewhere)


@pytest.mark.parametrize(
    ("spread", "words"),
    [(None, "randomly perturbed"), (0, "no noise"), (2, "2 times the default noise")],
)
def test_an_ensemble_tells_its_noise_and_its_seed(base, vaccinated, spread, words):
    ensemble = cc.sample(base, vaccinated, draws=2, spread=spread, seed=np.int64(42))
    for text in (methods(ensemble), methods(ensemble.mean())):
        assert words in text
        assert "random seed 42" in text
    assert "seed" not in methods(cc.sample(base, vaccinated, draws=2))


def test_what_a_dropped_condition_would_ensure_is_not_assumed(base, vaccinated):
    model = cc.Model(base, vaccinated, cc.Attribute("neutral", 0.5))
    kept, dropped = model.solve(), model.solve(without=["totals", "homophily", "proportionality"])
    for words in ("equally many contacts", "no bearing", "does not affect"):
        assert words in assumed(kept) + methods(kept)
        assert words not in assumed(dropped) + methods(dropped)


def test_balancing_and_reweighting_by_hand_are_assumptions_too(base):
    assert "the mean is right" in assumed(cc.examples.united_states()[0].balanced())
    assert assumed(base.balanced()) == ""
    assert "in another population" in assumed(base.reweight([200, 200])).lower()


def test_a_sum_of_sums_does_not_repeat_itself(base):
    total = base
    for _ in range(3):
        total = 0.5 * total + 0.5 * total
    assert methods(total).count("We combined") == 1


def test_attributes_that_go_together_are_alike_only_with_the_other_held_equal(base):
    group = cc.Attribute("group", 0.5, homophily=0.3)
    job = cc.Attribute("job", [[0, 0.5], [0, 0.5]], given="group", activity=[1, 3])
    result = cc.stratify(base, group, job)
    close(result.activity("group"), [[2 / 3, 4 / 3]] * 2)  # half of one level has thrice as many
    for text in (assumed(result), methods(result)):
        assert re.search("equally many contacts[a-z ]*, other attributes being equal", text)
        assert "whom a person meets, other attributes being equal." in text
    unlinked = cc.stratify(base, group, cc.Attribute("job", 0.25, activity=[1, 3]))
    assert "equally many contacts within each age group." in methods(unlinked)


def test_a_sum_of_settings_says_which_one_was_warned_of(base):
    lopsided = cc.ContactMatrix([[1, 30], [0.1, 0.1]], [100, 300], base.strata)
    with warned("twofold"):
        parts = cc.stratify_settings({"home": base, "work": lopsided}, cc.Attribute("x", 0.5))
    warnings = cc.report(0.5 * sum(parts.values())).to_dict()["warnings"]
    assert warnings and all("work" in text and "home" not in text for text in warnings)


def test_a_difference_tells_where_both_matrices_come_from():
    text = methods(cc.country("Italy") - cc.country("Italy", setting="school"))
    assert re.search("The matrix subtracted was .* Italy .*for school", text)


def test_small_shares_keep_their_digits(base):
    rare = cc.Attribute("x", 0.0005, levels=["common", "rare"])
    assert "rare 0.05%" in methods(cc.stratify(base, rare))


def test_settings_that_were_made_differently_get_a_sentence_each(base):
    assert methods({"home": 0.25 * base, "work": base}).endswith(
        "For home, we started from a given contact matrix, which was multiplied by 0.25. "
        "For work, we started from a given contact matrix."
    )
