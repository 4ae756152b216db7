"""Sphinx settings for the API reference."""

project = "qchoose"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
