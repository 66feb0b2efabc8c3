"""The settings of the documentation site: sphinx-build -W docs docs/_build

Add `-D plot_gallery=0` to leave the gallery's scripts unrun. Neither building nor reading the site needs a network.
"""

import sys
from pathlib import Path

import wplink

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "wplink"
release = wplink.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "mathml",  # this and the next are in site/
    "plain_sources",
]
exclude_patterns = ["_build", "examples"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give shapes and units, which say more.
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "plain_sources.place_in_the_index",
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
    "thumbnail_size": (800, 320),
}

html_theme = "furo"
html_title = f"wplink {release}"
html_static_path = ["site/static"]
html_css_files = ["wplink.css"]
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"
