"""Sphinx's settings. The sources are README.md, CONTRIBUTING.md and docs/, so that their links also work unbuilt."""

import inspect
import re
import shutil
from pathlib import Path

import psa
from psa.pipeline.registry import registry

project = "psa"
release = psa.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build", "outputs"]
default_role = "code"
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Dashes alone: quoted values must stay as they are typed.

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"psa {release}"
html_show_copyright = False
html_copy_source = False


def contents(readme):
    """The pages in the README's table, in its order."""
    pages = re.findall(r"^\| \[.*?\]\((\S+)\.md\)", readme, re.MULTILINE)
    return "\n".join(["```{toctree}", ":hidden:", "", *pages, "```"])


def reference(_):
    """Every public name, functions first."""
    lines = []
    for heading, wanted in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        lines += [f"## {heading}", "```{eval-rst}"]
        for name in (name for name in psa.__all__ if wanted(getattr(psa, name))):
            if wanted is inspect.isfunction:
                lines += [f".. autofunction:: psa.{name}", ""]
            elif name == "Study":  # Its docstring has all that is public.
                lines += [".. autoclass:: psa.Study", ""]
            else:
                lines += [f".. autoclass:: psa.{name}", "   :members:", ""]
        lines.append("```")
    return "\n".join(lines)


def tables(_):
    """Every stage's tables."""
    lines = []
    for stage in (stage for stage in registry().values() if stage.tables):
        lines += [f"## Stage `{stage.name}`", ""]
        if stage.key:
            lines.append(f"`analysis.{stage.key}` asks for it.")
        if stage.needs:
            lines.append(f"It needs {_codes(stage.needs)}.")
        lines += ["", "| Table | Holds | Columns, at least |", "|---|---|---|"]
        lines += [f"| `{name}` | {each.about} | {_codes(each.columns)} |" for name, each in stage.tables.items()]
        lines.append("")
    return "\n".join(lines)


def _codes(names):
    return ", ".join(f"`{name}`" for name in names)


GENERATED = {"README": contents, "docs/api": reference, "docs/tables": tables}


def _complete(app, page, source):
    if page in GENERATED:
        source[0] += f"\n{GENERATED[page](source[0])}\n"


def _signature(app, what, name, thing, options, signature, returned):
    """Users construct none of the classes. Of the annotations, only what a function returns is shown."""
    if inspect.isclass(thing) and signature:
        return "", None
    if inspect.isfunction(thing):
        return signature, thing.__annotations__.get("return")
    return None


def _front_page(app, error):
    if error is None and app.builder.name == "html":
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _complete)
    app.connect("autodoc-process-signature", _signature)
    app.connect("build-finished", _front_page)
