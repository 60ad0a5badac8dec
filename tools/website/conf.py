"""Sphinx's settings. tools/build_site.py gathers the pages, and runs the lessons beforehand."""

from pathlib import Path

from gowkit import __version__

project, release = "gowkit", __version__
html_title, html_theme = "gowkit", "furo"
html_show_copyright = html_copy_source = html_domain_indices = False
smartquotes = False  # the docstrings quote Python's strings
html_static_path, html_extra_path = ["static"], ["extra"]
html_css_files, html_js_files = ["site.css"], ["resize-frames.js"]
html_search_scorer = str(Path(__file__).with_name("search-ranking.js"))
exclude_patterns = ["extra", "static"]

extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.mathjax"]
mathjax_path = "mathjax.js"  # our own copy, so that the site needs no network
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_merge_streams = True
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
