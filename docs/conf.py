"""Sphinx settings. Build with: sphinx-build -W docs build/docs"""

import xvario

project = "xvario"
release = xvario.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 2

default_role = "literal"  # docstrings put keywords and methods alike in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
numpydoc_show_class_members = False
