"""Sphinx's settings for make site."""

project = html_title = "qcigv"
author = "the qcigv contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
default_role = "code"
highlight_language = "none"

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
# A cell tagged hide-input is folded, under these words.
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False
maximum_signature_line_length = 90

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "home_page_in_toc": True,
    "show_toc_level": 2,
    "navbar_persistent": [],
}
html_context = {"default_mode": "light"}
html_show_copyright = html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]


def without_factories(app, what, name, value, options, signature, returns):
    """Sphinx cannot parse the `<factory>` that a dataclass shows as a default, and would print the signature raw."""
    return signature and signature.replace("<factory>", "..."), returns


def setup(app):
    app.connect("autodoc-process-signature", without_factories)
