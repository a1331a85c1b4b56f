"""How Sphinx builds the manual. Run `make docs`, and open build/docs/index.html."""

import sys
from pathlib import Path

from cellagents import __version__

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "cellagents"
release = __version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "offline_maths",
    "reference_lists",
]
exclude_patterns = ["**/.ipynb_checkpoints"]

# The pages use only such Markdown as GitHub shows too. The generated lists need `deflist`.
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
html_math_renderer = "mathml"
highlight_language = "text"

# The notebooks are stored without outputs, and run in every build.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300  # seconds for one cell, which may have to compile the fast loops
nb_output_stderr = "remove"  # It holds the notice of that compilation.
nb_merge_streams = True

# In a docstring, `name` is code. It becomes a link if the reference has that name.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"cellagents {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # A browser may not fetch these from a folder.
smartquotes = False  # Quoted names in docstrings are code, and must stay fit to copy.
html_theme_options = {"top_of_page_buttons": []}
copybutton_exclude = ".linenos, .gp, .go"  # Prompts and outputs are not copied.
