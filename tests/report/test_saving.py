"""The files of a report. `version_1.json` has the keys that every release must write."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import cvxcontact as cc
from cvxcontact._cli.main import main
from tests.helpers import refused, written

LABELS = ["<script>document.title='ran'</script>", "*a* | [b](c) `d` $e^$ _f_ &amp; http://g.h"]
NAME = "<img src=x onerror=alert(1)>"
FILE = "_a_ [b](c) &lt;.csv"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def awkward():
    base = cc.read_matrix(written("9,12\n4,15\n", FILE), [100, 300], participants="rows")
    attribute = cc.Attribute(NAME, [0.5, 0.8], homophily=0.5, levels=LABELS)
    return cc.report({"two\nlines | 1. x": cc.stratify(base, attribute)})


def samples():
    """A report of each kind, which between them fill every key."""
    base, vaccinated = cc.examples.united_states()
    mixing = cc.Attribute("x", 0.5, mixing=[[6, 4], [4, 6]], borrowed=True)
    drawn = {"ethnicity": [0.2, 0.4]}
    read = cc.read_matrix(written("9,12\n4,15\n", "c.csv"), [100, 300], participants="rows")
    results = {
        "settings": {"home": cc.stratify(base, mixing), "work": read},
        "ensemble": cc.sample(base, vaccinated, draws=2, homophily=drawn, seed=1),
        "fit": cc.fit_activity(base, vaccinated, [0.3, 0.2], tested=1000),
    }
    return {kind: cc.report(result).to_dict() for kind, result in results.items()}


def shape(value, path=""):
    """The path and the JSON type of everything that is not null."""
    if isinstance(value, dict):
        return {entry for key, item in value.items() for entry in shape(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {entry for item in value for entry in shape(item, f"{path}[]")}
    return set() if value is None else {(path, type(value).__name__.replace("int", "float"))}


def test_json_has_every_key_and_type_of_version_1():
    stored = json.loads(Path(__file__).with_name("version_1.json").read_text("utf-8"))
    now = json.loads(json.dumps(samples(), allow_nan=False))
    assert {(x["format"], x["version"]) for x in now.values()} == {("cvxcontact report", 1)}
    assert len(shape(stored)) > 200
    assert shape(stored) <= shape(now)


def test_labels_and_file_names_stay_text_in_json(awkward):
    awkward.save("r.json")
    content = json.loads(Path("r.json").read_text("utf-8"))
    assert content == awkward.to_dict()
    assert all(text in content["methods"] for text in (*LABELS, NAME, FILE))


def test_labels_and_file_names_stay_text_in_markdown(awkward):
    awkward.save("r.md")
    markdown = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    page = Page(markdown.render(Path("r.md").read_text("utf-8")))
    assert awkward.methods.replace("\n", "\\n") in page.text
    assert "table" in page.tags
    assert not page.tags & {"script", "img", "a", "em", "strong", "s", "blockquote"}


def test_labels_and_file_names_stay_text_in_a_notebook(awkward):
    page = Page(awkward._repr_html_())
    assert all(text in page.text for text in (*LABELS, NAME, FILE))
    assert not page.tags & {"script", "img", "style"}


def chromium(page, *flags):
    """What headless Chromium prints. Without it the test is skipped, except in CI."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    quiet += " --disable-background-networking --disable-component-update"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={Path('profile').resolve()}"
    command = [program, *quiet.split(), *as_root, profile, *flags, Path(page).resolve().as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    return done


def test_the_page_shows_and_prints_in_a_browser_with_nothing_beside_it(awkward):
    awkward.save("r.html")
    shown = chromium("r.html", "--dump-dom", "--enable-logging=stderr")
    page = Page(shown.stdout)
    assert all(text in page.text for text in (*LABELS, NAME, FILE))
    assert "script" not in page.tags
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 2
    assert "Content Security Policy" not in shown.stderr  # it would name what it had blocked
    chromium("r.html", f"--print-to-pdf={Path('r.pdf').resolve()}")
    assert Path("r.pdf").read_bytes().count(b"/Subtype /Image") >= 2


def test_each_kind_of_result_has_its_pictures(base, vaccinated):
    results = [cc.stratify_factored(base, vaccinated), cc.sample({"a": base}, vaccinated, draws=3)]
    assert [cc.report(result).to_html().count("<img") for result in results] == [2, 3]


def test_a_save_that_fails_leaves_the_folder_as_it_was(matrix, monkeypatch):
    report = cc.report(matrix)
    Path("folder.md").mkdir()
    written("old", "r.md")
    for path in ("missing/r.md", "folder.md", "r.pdf"):
        with refused("cannot write"):
            report.save(path)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with refused("No space left"):
        report.save("r.md")
    assert sorted(path.name for path in Path().iterdir()) == ["folder.md", "r.md"]
    assert Path("r.md").read_text() == "old"


def stratify(*flags):
    written("9,12\n4,15\n", "c.md")
    inputs = "stratify c.md --population 100,300 --prevalence 0.5,0.8 --homophily 0.5"
    return main([*inputs.split(), *flags])


def test_the_command_line_writes_each_report_that_is_named():
    assert stratify("--report", "r.json", "--report", "r.md", "--report", "r.bib") == 0
    content = json.loads(Path("r.json").read_text("utf-8"))
    assert "read from the file 'c.md'" in content["methods"]
    assert content["methods"] in Path("r.md").read_text("utf-8")
    assert Path("r.bib").read_text("utf-8") == content["bibtex"]
    assert stratify("--draws", "3", "--report", "r.json") == 0
    assert json.loads(Path("r.json").read_text("utf-8"))["ensemble"]["draws"] == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o out.csv --report missing/r.md", "cannot write"),
        ("-o missing/out.csv --report r.md", "cannot write"),
        ("--report r.docx", "end the name in .md"),
        ("--report c.md", "is an input"),
        ("--report r.md --report ./r.md", "both name"),
    ],
)
def test_the_command_line_writes_all_its_files_or_none(flags, message, capsys):
    assert stratify(*flags.split()) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["c.md"]
