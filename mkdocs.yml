# mkdocs build --strict
site_name: heston-rg
site_description: Monte Carlo option prices under Heston-family models, by random grids
site_dir: build/site
use_directory_urls: false # So that the site also opens from a folder.

exclude_docs: /tools/
not_in_nav: /source/
hooks: [docs/tools/site_hooks.py]
extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs # It comes with MkDocs, and its fonts with it.
  highlightjs: false # That would be fetched from the network.
  navigation_depth: 3

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false # The sources are enough: nothing is compiled or imported.
            extensions: [docs/tools/signatures.py]
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_object_full_path: true
            show_overloads: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - install.md
      - tutorial.md
      - cookbook.md
  - Guides:
      - models.md
      - chains.md
      - calibration.md
      - surfaces.md
      - contracts.md
      - scripts.md
      - assets.md
      - exercise.md
      - trades.md
      - greeks.md
      - engines.md
      - running.md
      - saving.md
  - Method:
      - interval.md
      - random-grids.md
      - methods.md
      - numerics.md
      - tails.md
      - finite-differences.md
      - fourier.md
      - benchmarks.md
  - Reference:
      - api.md
      - limits.md
      - command-line.md
      - cpp.md
      - glossary.md
      - architecture.md
