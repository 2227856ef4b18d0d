import json
from pathlib import Path

import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main

# Every later release must answer this request.
VERSION_1 = """{"version": 1, "call": "stratify", "arguments": [
  {"call": "ContactMatrix", "arguments": [[[9, 12], [4, 15]], [100, 300], ["NA", "01"]]},
  {"call": "Attribute", "keywords": {"name": "vaccinated", "homophily": 0.5, "prevalence":
    {"call": "Series", "arguments": [
      [0.8, 0.5], {"call": "Index", "arguments": [[["01", "NA"]], [null]]}]}}}]}"""


def answer(request):
    Path("request.json").write_text(request)
    assert main(["call", "."]) == 0
    return json.loads(Path("reply.json").read_bytes()), np.fromfile("numbers.bin", "<f8")


def test_labels_keep_their_types_and_numbers_their_bits(matrix):
    reply, numbers = answer(VERSION_1)
    assert reply["strata"] == {"age": ["NA", "NA", "01", "01"], "vaccinated": [False, True] * 2}
    assert numbers.tolist() == [*matrix.population, *matrix.to_numpy().flat]
    assert reply["report"]["methods"] == cc.report(matrix).methods


def test_a_range_has_all_its_digits(base, vaccinated):
    _, numbers = answer(VERSION_1.replace("stratify", "homophily_range"))
    assert tuple(numbers) == cc.homophily_range(base, vaccinated)


def test_draws_follow_each_other(base, vaccinated):
    reply, numbers = answer(
        VERSION_1.replace('"stratify"', '"sample", "keywords": {"draws": 3, "seed": 1}')
    )
    draws = cc.sample(base, vaccinated, draws=3, seed=1)
    assert np.array_equal(numbers.reshape(3, 5, 4)[:, 1:], [draw.to_numpy() for draw in draws])
    assert reply["fixed"] == list(draws.fixed)


def test_errors_and_warnings_are_part_of_the_reply(capsys):
    request = VERSION_1.replace('"homophily": 0.5', '"homophily": -0.9')
    reply, numbers = answer(request)
    assert reply["error"] == "InfeasibleError"
    assert numbers == pytest.approx([-0.27388, 1], abs=1e-5)
    reply, _ = answer(VERSION_1.replace("[[9, 12], [4, 15]]", "[[9, 4], [12, 15]]"))
    assert "Rows must be participants" in reply["warnings"][0]
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"stratify"', '"write_matrix"', "unknown call 'write_matrix'"),
        ('"homophily"', '"homofily"', "unexpected keyword argument 'homofily'"),
        ('"call": "stratify",', "", "the outermost call must be"),
    ],
)
def test_a_wrong_call_is_named(old, new, message):
    assert message in answer(VERSION_1.replace(old, new))[0]["message"]


@pytest.mark.parametrize(
    ("request_text", "message"), [("{", "as JSON"), ('{"version": 2}', "upgrade cvxcontact")]
)
def test_an_unreadable_request_gets_no_reply(request_text, message, capsys):
    Path("request.json").write_text(request_text)
    assert main(["call", "."]) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["request.json"]


def test_a_message_comes_whole_and_in_pieces():
    reply, _ = answer(VERSION_1.replace("[[9, 12], [4, 15]]", "[[9, 4], [12, 15]]"))
    pieces = reply["warning_pieces"][0]
    assert "".join(piece["text"] for piece in pieces) == reply["warnings"][0]
    assert (pieces[-1]["argument"], pieces[-1]["value"]) == ("participants", "columns")
    reply, _ = answer(VERSION_1.replace('"homophily": 0.5', '"homophily": -0.9'))
    assert "".join(piece["text"] for piece in reply["message_pieces"]) == reply["message"]
    assert {"argument": "Odds", "function": "", "text": "Odds(k)"} in reply["message_pieces"]
