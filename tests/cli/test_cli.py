import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main
from cvxcontact._ingest.cells import source
from tests import reference
from tests.helpers import close, written

BASE = "m.csv --population people.csv"
VACCINATED = "--attribute vaccinated --prevalence 0.5,0.8"
EXPECTED = reference.SOLVES["running_example", 0.5, "entropy"][1]


@pytest.fixture
def run(capsys):
    written("9,12\n4,15\n", "m.csv")
    written("group,n\nyoung,100\nold,300\n", "people.csv")
    written("group,no,yes\nyoung,50,50\nold,60,240\n", "levels.csv")
    written("group,coverage\nold,80%\nyoung,50%\n", "coverage.csv")

    def call(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        printed = capsys.readouterr()
        return printed.out + printed.err

    return call


def test_the_example_prints_a_table_its_checks_and_its_range(run):
    printed = run("example")
    for text in ("15-64", "5.864", "reciprocity     ok", "-0.48698 to 1"):
        assert text in printed


@pytest.mark.parametrize(
    "flags",
    [
        f"{BASE} {VACCINATED}",
        f"{BASE} --prevalence coverage.csv",
        f"{BASE} --prevalence 50,80 --percent",
        f"{BASE} --counts levels.csv",
        "m.csv --population levels.csv --attribute vaccinated",
        "m.csv --population 100,300 --groups young,old --prevalence coverage.csv",
    ],
)
def test_every_source_of_prevalence_gives_the_reference(run, flags):
    run(f"stratify {flags} --homophily 0.5 -o out.csv")
    close(cc.read_matrix("out.csv"), EXPECTED, 1e-6)


@pytest.mark.parametrize("activity", ["1,3", "front=3,desk=1", "k.csv"])
def test_several_attributes_each_take_their_own_flags(run, activity):
    written("level,activity\nfront,3\ndesk,1\n", "k.csv")
    job = f"--attribute job --prevalence 0.5 --levels desk,front --activity {activity}"
    run(f"stratify {BASE} {VACCINATED} --homophily -0.2 {job} -o out.xlsx --plot out.png")
    result = cc.read_matrix("out.xlsx")
    close(result.totals["young", True], [10.5, 31.5])
    assert result.homophily("vaccinated") == pytest.approx(-0.2)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_a_prevalence_can_be_given_an_earlier_attribute(run):
    written("group,false,true\nyoung,0,0.5\nold,1,0.25\n", "job.csv")
    job = "--attribute job --prevalence job.csv --given vaccinated --homophily neutral"
    run(f"stratify {BASE} {VACCINATED} --homophily 0.5 {job} -o out.csv")
    close(cc.read_matrix("out.csv").population, [50, 0, 25, 25, 0, 60, 180, 60])


@pytest.mark.parametrize("form", ["level True=0.5", "pair False:True=0.5"])
def test_forms_of_homophily_have_flags(run, form):
    run(f"stratify {BASE} {VACCINATED} --homophily-by-{form} -o out.csv")
    close(cc.read_matrix("out.csv"), EXPECTED, 1e-6)


def test_a_country_needs_no_file(run):
    run("stratify --country Japan --regroup 0,20,65 --attribute sex --homophily 0.2 -o out.csv")
    assert cc.read_matrix("out.csv").strata[-1] == ("65+", "male")


def test_range_and_check_report_their_figures(run, matrix):
    assert "-0.27388 to 1" in run(f"range {BASE} {VACCINATED}")
    cc.write_matrix(matrix, "out.csv")
    printed = run("check out.csv")
    for text in ("reciprocal", "Homophily of 'vaccinated': 0.5", "19.5000", "21.000"):
        assert text in printed
    assert "warning: contacts may be transposed" in run(f"check {BASE} --participants columns")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{BASE} {VACCINATED} --homophily -0.9", "between -0.27388 and 1"),
        (f"{BASE} {VACCINATED} --homophily 50", "percent"),
        (f"{BASE} {VACCINATED} --homophily high", "--homophily needs a number"),
        (f"{BASE} {VACCINATED}", "no --homophily"),
        (f"{BASE} --homophily 0.5", "no prevalence"),
        (f"{BASE} --prevalence none.csv --homophily 0.5", "none.csv: it cannot be read"),
        ("m.csv --prevalence 0.5 --homophily 0.5", "as --population FILE"),
        (
            "m.csv --population two.csv --prevalence 0.5 --homophily 0",
            "--population-where year=2020",
        ),
        ("--country Kenyya --attribute sex --homophily 0.1", "did you mean 'Kenya'"),
        (f"{BASE} --year 2030 {VACCINATED} --homophily 0.5", "only to --country"),
        (f"{BASE} {VACCINATED} --homophily 0.5 -o people.csv", "would be lost"),
        (f"{BASE} {VACCINATED} --homophily 0.5 --plot no/such.png", "cannot write"),
        (f"{BASE} {VACCINATED} --homophily 0.5 --plot a.png -o no/such.csv", "cannot write"),
    ],
)
def test_an_error_is_one_message_and_writes_nothing(run, flags, message):
    written("year,group,n\n2020,young,1\n2020,old,3\n2030,young,2\n2030,old,3\n", "two.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    printed = run(f"stratify -o out.csv {flags}", status=1)
    assert printed.startswith("error: ")
    assert message in printed
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["--help", "example"])
def test_help_and_the_default_solve_do_not_import_cvxpy(command):
    line = [sys.executable, "-X", "importtime", "-m", "cvxcontact", command]
    imported = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "cvxcontact._cli" in imported
    assert " cvxpy" not in imported
    assert "matplotlib" not in imported


def test_check_says_which_base_axes_it_used(base, capsys):
    first = cc.stratify(base, cc.Attribute("region", [0.3, 0.6], 0.7))
    job = cc.Attribute("job", [0.1, 0.9, 0.2, 0.7], 0.2)
    cc.write_matrix(cc.stratify(first, job), "nested.csv")
    assert main(["check", "nested.csv", "--given", "age,region"]) == 0
    assert "Homophily of 'job': 0.2 (given age and region)" in capsys.readouterr().out
    assert main(["check", "nested.csv"]) == 0
    assert "(given age)\nIf the base had more axes" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "lines"),
    [
        ("levels.csv", ["read as a population", "value        'no', 'yes'"]),
        ("coverage.csv", ["read as a prevalence", "percent, as the cells are marked"]),
        ("m.csv", ["read as a matrix", "participants are in rows"]),
        ("coverage.csv --as prevalence --cap", ["0.8"]),
        (
            f"{BASE} --prevalence coverage.csv",
            ["as a matrix", "as a population", "as a prevalence"],
        ),
    ],
)
def test_check_shows_how_each_kind_of_file_was_read(run, flags, lines):
    printed = run(f"check {flags}")
    assert [line for line in lines if line not in printed] == []


def test_a_matrix_and_a_picture_cannot_share_a_file(run):
    assert "both name" in run("example -o x.png --plot ./x.png", status=1)


def test_levels_can_be_picked_and_regions_summed(run):
    rows = [
        f"{r},{g},{n},{2 * n},{4 * n},{3 * n + 1}"
        for r in "AB"
        for g, n in (("young", 5), ("old", 15))
    ]
    written("\n".join(["region,group,a,b,c,d", *rows]), "four.csv")
    flags = "--counts four.csv --prevalence-sum-over region --levels c,a --homophily 0.1"
    assert "became the level 'other'" in run(f"stratify {BASE} {flags} -o out.csv")
    people = cc.read_matrix("out.csv").population["young"]
    assert people.to_dict() == pytest.approx({"c": 2000 / 51, "a": 500 / 51, "other": 2600 / 51})


def test_mixing_flows_reported_and_like_have_flags(run, matrix):
    levels = "m.csv --population levels.csv --attribute vaccinated"
    by_level = matrix.collapse("age").to_numpy()
    written(",no,yes\nno,{},{}\nyes,{},{}".format(*by_level.T.flat), "mixing.csv")
    run(f"stratify {levels} --mixing mixing.csv --mixing-participants columns -o out.csv")
    close(cc.read_matrix("out.csv").collapse("age"), by_level, 1e-7)

    written(",no,yes\nno,0,110\nyes,0,0", "flows.csv")  # everyone spends the day in one place
    run(f"stratify {levels} --flows flows.csv -o out.csv")
    result = cc.read_matrix("out.csv")
    close(result.totals, [21, 21, 19, 19], 1e-7)  # flows leave each stratum its group's contacts
    contacts = np.array([50 * 21 + 60 * 19, 50 * 21 + 240 * 19])  # which the levels share at random
    close(result.collapse("age"), np.outer(contacts / [110, 290], contacts / 7800), 1e-7)

    rows = "young,no,8,10\nyoung,yes,10,14\nold,no,2,11\nold,yes,4.5,16"
    written(f"group,status,young,old\n{rows}", "reported.csv")
    run("stratify --reported reported.csv --counts levels.csv -o out.csv")
    close(cc.read_matrix("out.csv").totals, [18, 24, 13, 20.5], 1e-7)

    cc.write_matrix(matrix, "source.csv")
    run(f"stratify {BASE} {VACCINATED} --like source.csv -o out.csv")
    close(cc.read_matrix("out.csv"), matrix.to_numpy(), 1e-6)
    assert "would be lost" in run(
        f"stratify {BASE} {VACCINATED} --like source.csv -o source.csv", 1
    )


def test_a_pair_of_levels_may_have_colons_of_their_own(run):
    flags = f"stratify {BASE} {VACCINATED} --levels 08:00,20:00"
    run(f"{flags} --homophily-by-pair 08:00:20:00=0.5 -o out.csv")
    result = cc.read_matrix("out.csv")
    assert result.strata.unique("vaccinated").tolist() == ["08:00", "20:00"]
    close(result, EXPECTED, 1e-3)


def test_no_file_is_read_twice(run, monkeypatch):
    opened, read_bytes = [], source.read_bytes

    def noted(path):
        opened.append(path.name)
        return read_bytes(path)

    monkeypatch.setattr(source, "read_bytes", noted)
    rows = "young,no,8,10\nyoung,yes,10,14\nold,no,2,11\nold,yes,4.5,16"
    written(f"group,status,young,old\n{rows}", "reported.csv")
    run("stratify --reported reported.csv --counts levels.csv")
    run("check people.csv")
    assert "cannot be read" in run("check 0.5", 1)
    assert sorted(opened) == ["0.5", "levels.csv", "people.csv", "reported.csv"]


def test_a_file_of_sample_sizes_is_not_overwritten(run):
    flags = "--mixing m.csv --sample-size levels.csv -o levels.csv"
    assert "would be lost" in run(f"stratify {BASE} {VACCINATED} {flags}", 1)


@pytest.mark.parametrize("name", ["areas groups.csv", "with regroup, percent=True.csv"])
def test_a_file_name_is_never_reworded(run, name):
    assert f"error: {name}: " in run(f"check '{name}'", 1)
    assert f"error: {name}: " in run(f"check m.csv --population '{name}'", 1)


def test_a_label_is_never_reworded(run):
    written("region,share\nTexas groups,0.5\nwhere={'a': 1},0.2\n", "shares.csv")
    printed = run(f"stratify {BASE} --prevalence shares.csv --homophily 0.2", 1)
    assert "'Texas groups', \"where={'a': 1}\"" in printed


def test_a_report_has_the_warnings_as_they_were_shown(run):
    written("group,v\nold,80\nyoung,50\n", "coverage.csv")
    flags = "--participants columns --prevalence coverage.csv --homophily 0.1 --report r.json"
    lines = run(f"stratify {BASE} {flags}").splitlines()
    shown = {line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")}
    assert any("--percent" in line for line in shown)
    assert set(json.loads(Path("r.json").read_bytes())["warnings"]) >= shown


@pytest.mark.parametrize("flag", ["--mixing", "--output", "--report", "--like", "--attribute"])
def test_an_empty_flag_is_wrong_usage(run, capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        run(f"stratify {BASE} {VACCINATED} --homophily 0.2 {flag} ''")
    assert f"{flag} is empty" in capsys.readouterr().err


@pytest.mark.parametrize(("flag", "varies"), [("--vary-base", True), ("--no-vary-base", False)])
def test_each_flag_that_the_warning_of_a_fixed_base_names_settles_it(run, flag, varies):
    line = "stratify --country Kenya --regroup 0,15,65 --draws 3 --seed 1 -o out.csv"
    assert f" {flag}" in run(line).partition("warning: ")[2]
    assert "warning" not in run(f"{line} {flag}")
    first, second, _ = cc.read_ensemble("out.csv")
    assert (first != second) == varies


def test_a_base_without_ages_cannot_be_varied(run):
    flags = f"stratify {BASE} {VACCINATED} --homophily 0.2 --vary-base"
    assert "--no-vary-base" in run(f"{flags} --draws 3", 1)
    assert "add --draws" in run(flags, 1)


@pytest.mark.parametrize(
    ("flags", "vaccinated"),
    [("--prevalence-open-ended", 0.3), ("--no-prevalence-open-ended --uncovered 0", 0)],
)
def test_each_flag_that_the_warning_of_a_gap_in_ages_names_settles_it(run, flags, vaccinated):
    written("age,share\n0,0.1\n1,0.2\n2,0.3\n5,0.6\n6,0.7\n7,0.7\n", "gap.csv")
    written("7,3,2\n3,6,4\n2,4,9\n", "three.csv")
    base = "three.csv --groups 0-2,3-4,5+ --population 1,1,1"
    line = f"stratify {base} --prevalence gap.csv --homophily 0 -o out.csv"
    assert f"pass {flags.split()[0]}" in run(line)
    assert "open-ended" not in run(f"{line} {flags}")
    close(cc.read_matrix("out.csv").population["3-4", True], vaccinated)


def test_a_population_can_be_given_labels_or_an_open_last_age(run):
    written("age,n\n1,100\n2,260\n3,70\n", "bands.csv")
    assert "--population-groups" in run("check --population bands.csv")
    printed = run("check --population bands.csv --population-groups 0-19,20-64,65+")
    assert "warning" not in printed
    assert ["20-64", "260"] in [line.split() for line in printed.splitlines()]
    written("age,n\n" + "".join(f"{age},100\n" for age in range(31)), "young.csv")
    assert "pass --open-ended" in run("check young.csv")
    assert "\n30-30 " in run("check young.csv --no-open-ended")


def test_a_flag_for_populations_is_refused_for_a_matrix(run):
    assert "--sum-over is not for matrices" in run(f"check {BASE} --sum-over region", 1)


def test_check_shows_an_ensemble_or_one_draw_and_refuses_one_cut_short(base, vaccinated, capsys):
    cc.write_ensemble(cc.sample(base, vaccinated, draws=3, seed=1), "draws.csv")
    assert main(["check", "draws.csv"]) == 0
    assert "3 draws of 4 strata" in capsys.readouterr().out
    assert main(["check", "draws.csv", "--where", "draw=2"]) == 0
    assert "Homophily of 'vaccinated'" in capsys.readouterr().out
    written("".join(Path("draws.csv").read_text().splitlines(True)[:-20]), "cut.csv")
    assert main(["check", "cut.csv"]) == 1
    assert "write it again" in capsys.readouterr().err
