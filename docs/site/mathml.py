"""Typeset equations as MathML, which browsers draw by themselves, with no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

logger = logging.getLogger(__name__)


def typeset(node, display):
    markup = convert(node.astext(), display=display)
    if unknown := re.findall(r">(\\[A-Za-z]+)<", markup):  # The converter passes these on as text.
        logger.warning("MathML has no %s", ", ".join(unknown), location=node)
    return markup


def visit_inline(writer, node):
    writer.body.append(typeset(node, "inline"))
    raise nodes.SkipNode


def visit_block(writer, node):
    writer.body.append(f"{writer.starttag(node, 'div', CLASS='math')}{typeset(node, 'block')}</div>\n")
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
