site_name: fuzzyinv
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another site.
use_directory_urls: false  # So that links work in a site that is opened from disk.
extra_css: [site.css]
hooks: [docs/typeset.py]
exclude_docs: "*.py"
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - README.md
  - Tutorials:
      - tutorial.md
      - paper.md
      - package.md
  - How to:
      - tables.md
      - histories.md
      - analysis.md
      - long-runs.md
      - plugins.md
  - Explanations:
      - choosing.md
      - forecast.md
      - performance.md
      - design.md
  - Models:
      - models/README.md
      - models/purchasing.md
      - models/textbook.md
      - models/formula.md
      - models/custom.md
      - models/published.md
      - models/ramp_inflation.md
      - models/price_dependent.md
      - models/preparation_time.md
      - models/two_rate_epq.md
      - models/multi_item.md
  - Reference:
      - reference.md
      - results.md
      - api.md
      - glossary.md
