site_name: bidstock
theme: readthedocs
nav:
  - index.md
  - Learning:
      - paper.md
      - tutorial.md
  - Tasks:
      - studies.md
      - variants.md
      - rivals.md
      - regimes.md
      - wider-models.md
      - contracts.md
      - terms.md
      - files.md
      - bidding.md
      - forecast.md
      - backtests.md
  - Explanation:
      - method.md
      - reproduction.md
      - evidence.md
      - benchmarks.md
  - Reference:
      - reference.md
      - limits.md
      - contributing.md
exclude_docs: |
  hooks.py
  __pycache__
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
