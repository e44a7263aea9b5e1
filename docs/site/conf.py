"""Sphinx's settings for `make book`. The sources are the repository itself, as it is committed."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.application import Sphinx

import thesis_core

project = html_title = "EDPR and HEDSPR"
release = thesis_core.__version__
root_doc = "README"
include_patterns = ["README.md", "notebooks/*.ipynb", "docs/*.md", "docs/site/*.rst"]
exclude_patterns = [".*", "build", "reruns"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",  # puts MathJax and its fonts in the site
]

# Markdown is read as JupyterLab and GitHub read it.
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
viewcode_follow_imported_members = True

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_show_copyright = False
html_copy_source = False

CONTENTS = """
```{toctree}
:caption: The thesis
:hidden:
:glob:
notebooks/[0-9]*
notebooks/[A-Z]_*
```

```{toctree}
:caption: Using it
:hidden:
notebooks/your_problem
docs/your_problem
docs/from_scipy
docs/experiments
docs/methods
docs/auto
notebooks/auto_study
docs/performance
```

```{toctree}
:caption: Reference
:hidden:
docs/glossary
docs/replication
docs/architecture
docs/site/index
docs/bibliography
```
"""


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the front page its contents."""
    if page == root_doc:
        source[0] += CONTENTS


def respell_anchors(app: Sphinx, page: str, source: list[str]) -> None:
    """A link to a notebook's section is spelt for JupyterLab, which names headings unlike MyST."""
    link = r"(\.ipynb#|\]\(#)((?:[^()\s]|\([^()\s]*\))+)"  # a heading may hold brackets
    source[0] = re.sub(link, lambda to: to[1] + default_slugify(to[2]), source[0])


def name_answers(app: Sphinx, page: str, source: list[str]) -> None:
    """A cell that is folded whole is the answer to an exercise."""
    if page.startswith("notebooks/"):
        notebook = json.loads(source[0])
        prompts = {"code_prompt_show": "Show the answer", "code_prompt_hide": "Hide the answer"}
        for cell in notebook["cells"]:
            if "hide-cell" in cell["metadata"].get("tags", ()):
                cell["metadata"]["mystnb"] = prompts
        source[0] = json.dumps(notebook)


def keep_bars(app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """In a docstring, |h| is an absolute value, not one of reStructuredText's substitutions."""
    lines[:] = [re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line) for line in lines]


def skip_fields(app: Sphinx, kind: str, name: str, item: Any, skip: bool, options: Any) -> bool:
    """A named tuple's fields are in its signature, and have no docstrings of their own."""
    return skip or (item.__doc__ or "").startswith("Alias for field number")


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Browsers and servers look for index.html."""
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("source-read", respell_anchors)
    app.connect("source-read", name_answers)
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("autodoc-skip-member", skip_fields)
    app.connect("build-finished", add_index)
