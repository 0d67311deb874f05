title: Monte Carlo Companion
author: Monte Carlo Companion
copyright: ""
logo: chapters/_static/logo.svg

# Both are needed to keep Sphinx out of .venv.
only_build_toc_files: true
exclude_patterns: [.venv, .bench, _build, .*_cache, .hypothesis, benchmarks, docs, examples, mclib, tests, tools, "**/.ipynb_checkpoints"]

execute:
  # The cache would keep old outputs after mclib changes.
  execute_notebooks: force
  timeout: 300
  stderr_output: error

html:
  favicon: chapters/_static/logo.svg

parse:
  myst_enable_extensions: [dollarmath]

launch_buttons:
  binderhub_url: ""

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
  local_extensions:
    companion: chapters/_ext
  config:
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    html_context: {default_mode: auto}
    html_domain_indices: false
    html_use_index: false
    html_css_files: [companion.css]
    html_static_path: [chapters/_static]
    html_show_copyright: false
    html_title: Monte Carlo Companion
    html_theme_options:
      # Without this the phone menu is dead, and the desktop has two search boxes.
      navbar_persistent: []
      logo: {text: Monte Carlo Companion, alt_text: ""}
    myst_heading_anchors: 3
    # As plain text: otherwise each type must resolve as a link.
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_code_prompt_hide: Hide the solution
    nb_code_prompt_show: Show the solution
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
