"""Sphinx's settings for `make docs`. The pages are plain Markdown, and hooks add the rest."""

from __future__ import annotations

import inspect
import re
import shutil
from functools import reduce
from pathlib import Path

from sphinx.application import Sphinx

import cvxcontact

project = "cvxcontact"
release = cvxcontact.__version__
copyright = "The cvxcontact developers"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs, and the tests run them

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_param = False  # or arguments that share a description would each repeat it
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"cvxcontact {release}"
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

# The constructors of the other classes, which are results and errors, are not public.
MADE_BY_USERS = {
    "Attribute", "ByGroup", "ByLevel", "ByPair", "Campaign", "ContactMatrix", "Model", "Odds",
    "Restrictions", "Rollout", "Settings", "Survey",
}  # fmt: skip


def _navigation(readme: str) -> str:
    """A table of contents for each row of the README's table of pages."""
    trees = []
    rows = re.findall(r"^\| \*\*(.+?)\*\* \|(.*)$", readme.split("## Documentation")[1], re.M)
    for caption, links in rows:
        pages = re.findall(r"\]\(((?:docs|notebooks)/[^)#]+)\)", links)
        trees.append("\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]))
    return "\n\n".join(trees)


def _reference(names: re.Match[str]) -> str:
    """A table of summaries, and then the docstrings, in place of a paragraph of public names."""
    listed = re.findall(r"`([\w.]+)`", names[0])
    lines = [".. currentmodule:: cvxcontact", ".. autosummary::", "   :signatures: none", ""]
    lines += [f"   {name}" for name in listed]
    for name in listed:
        value = reduce(getattr, name.split("."), cvxcontact)
        if not inspect.isclass(value):
            lines += ["", f".. autofunction:: cvxcontact.{name}"]
        else:
            inherited = "Exception, BaseException, Mapping, Sequence, tuple"
            signature = "" if name in MADE_BY_USERS else "()"
            lines += ["", f".. autoclass:: {name}{signature}"]
            lines += ["   :members:", f"   :inherited-members: {inherited}"]
    return "\n".join(["```{eval-rst}", *lines, "```", ""])


def _expand(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0]
    if page == "README":
        text += "\n" + _navigation(text)
    if page == "docs/api":
        text = re.sub(r"(?<=\n\n)(`[\w.]+`,?\s)+(?=\n|\Z)", _reference, text)
    source[0] = re.sub(r"^```csv (\S+)$", r"```{code-block} text\n:caption: \1", text, flags=re.M)


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _expand)
    app.connect("build-finished", _add_index)
