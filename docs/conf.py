"""How Sphinx builds the manual. `make docs` writes it to build/site."""

import sys
from pathlib import Path

import suimon

sys.path.insert(0, str(Path(__file__).parent))

project = "suimon"
release = suimon.__version__
author = "The suimon authors"
copyright = "2026, the suimon authors"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "generated_pages",
]
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_heading_anchors = 4
nb_execution_mode = "cache"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "remove"

smartquotes = False  # a value or a flag that is copied from the text must still work
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give each kind with its unit
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = "suimon 水文"
html_copy_source = False
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
