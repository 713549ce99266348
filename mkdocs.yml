site_name: femvoi
site_description: The value of vibration monitoring of a bridge, before any sensor is bought
strict: true
exclude_docs: scripts/
hooks: [docs/scripts/hooks.py]
extra_css: [style.css]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            line_length: 80
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }

nav:
  - Overview: index.md
  - An engineer with a bridge:
      - first-study.md
      - own-bridge.md
      - river.md
      - sensors.md
      - placement.md
      - report.md
  - An owner with sensors:
      - real-bridge.md
      - records.md
      - identification.md
      - calibration.md
      - forecasts.md
  - A researcher with an idea:
      - method.md
      - learning.md
      - repairs.md
      - estimator.md
      - extending.md
      - runs.md
      - decisions.md
  - Evidence:
      - limits.md
      - reproduction.md
      - performance.md
      - bibliography.md
  - Reference:
      - terms.md
      - study-file.md
      - commands.md
      - api.md
      - contributing.md
