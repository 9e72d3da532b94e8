"""How Sphinx makes a site of the pages in docs/. Run it with `make docs`."""

import sys
from pathlib import Path

import pericard

sys.path.insert(0, str(Path(__file__).parent))

project = "pericard"
author = "The pericard developers"
copyright = "2026, the pericard developers"
release = pericard.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "site_gallery",
    "site_pages",
    "site_reference",
]
exclude_patterns = ["site"]
myst_heading_anchors = 4  # the anchors that GitHub gives, so one link serves both
smartquotes = False  # it would turn --flag into a dash, and curl the quotes of string values

default_role = "py:obj"  # `name` in a docstring is code, and a link if the name is documented
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
napoleon_attr_annotations = False
napoleon_numpy_docstring = False
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # with the reader's own fonts
html_title = f"pericard {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_favicon = "static/icon.svg"
html_copy_source = False
html_domain_indices = False
html_show_search_summary = False  # a page opened from a file may not fetch the others
html_theme_options = {
    "light_css_variables": {
        "color-brand-primary": "#a3203a",
        "color-brand-content": "#a3203a",
        "color-brand-visited": "#a3203a",
    },
    "dark_css_variables": {
        "color-brand-primary": "#ff8fa3",
        "color-brand-content": "#ff8fa3",
        "color-brand-visited": "#ff8fa3",
    },
}
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
