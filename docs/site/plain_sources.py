"""Let the pages and the docstrings be written for readers of the repository, and adapt them to the site."""

import re
from pathlib import Path

INDEX = Path(__file__).parents[1] / "index.md"


def redirect_links(app, name, source):
    """A link to an example's script leads to its page in the gallery, and one to the README to the first page."""
    text = re.sub(r"\]\((\.\./)?examples/(\w+)\.py\)", r"](\1gallery/\2.rst)", source[0])
    text = text.replace("](examples)", "](gallery/index.rst)")
    source[0] = re.sub(r"\]\(\.\./README\.md(#[\w-]+)?\)", "](index.md)", text)


def keep_bars(app, kind, name, thing, options, lines):
    """In a docstring's prose, |h|² is a magnitude, and not a substitution of reStructuredText."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(`[^`]*`)|(?<![^\s(])\|(?=\S)", lambda found: found[1] or r"\|", line)


def keep_colons(app, kind, name, thing, options, lines):
    """Napoleon takes what precedes a colon in an attribute's first line for a type. Give it an empty comment there."""
    if kind in ("attribute", "property") and lines:
        lines[:0] = ["..", ""]


def is_undocumented_field(app, kind, name, thing, skip, options):
    """Leave out the text that Python gives to a named tuple's fields. Their class describes them."""
    return (thing.__doc__ or "").startswith("Alias for field number") or None


def place_in_the_index(script):
    """The gallery has the order of the first page's list, which must therefore name every script."""
    return INDEX.read_text(encoding="utf-8").index(f"(examples/{Path(script).name})")


def setup(app):
    app.connect("source-read", redirect_links)
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)  # before Napoleon
    app.connect("autodoc-skip-member", is_undocumented_field)
    return {"parallel_read_safe": True}
