title: Censored Life Tests
author: the censorlib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*"] # that setting overlooks hidden folders, such as .venv

# papermill has run the notebooks before Jupyter Book sees them.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

launch_buttons:
  colab_url: ""
  binderhub_url: ""

sphinx:
  config:
    # Jupyter Book's own list also has sphinx_thebe, whose script fails on every page.
    extensions:
      - jupyter_book
      - censorbook.book.extension
      - myst_nb
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinx_togglebutton
    html_theme_options:
      navbar_persistent: []
      use_download_button: true
      home_page_in_toc: true
    myst_heading_anchors: 3
    numfig: false
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_use_rtype: false
    # As plain lists, since their types are prose and cannot be links.
    napoleon_custom_sections: [[Attributes, params_style]]
    nitpick_ignore_regex: [["py:exc", "(Value|Type|Key|Index|OS|NotImplemented)Error"]] # Python's own
