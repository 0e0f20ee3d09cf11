site_name: bidstock
theme: readthedocs
nav:
  - index.md
  - tutorial.md
  - Guides:
      - bidding.md
      - files.md
      - forecast.md
      - terms.md
      - backtests.md
      - wider-models.md
      - contracts.md
      - studies.md
      - rivals.md
  - Background:
      - method.md
      - reproduction.md
      - benchmarks.md
      - limits.md
  - reference.md
  - contributing.md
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
