site_name: cpsched
strict: true
# So that the built pages also open from a folder.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
exclude_docs: "*.py\n__pycache__"
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/record_docstrings.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
nav:
  - index.md
  - Planners: [desk.md, planner.md, risk.md, advice.md, update.md, workbooks.md, tables.md, report.md]
  - Analysts: [sites.md, blending.md, commands.md, rules.md, formats.md, forecast.md, simulator.md, whatif.md, scenarios.md, cluster.md, generate.md, cpsat.md, mip.md, compare.md, thesis.md, api.md]
  - Contributors: [architecture.md, search.md, bound.md, adding-a-rule.md, testing.md, speed.md]
  - glossary.md
