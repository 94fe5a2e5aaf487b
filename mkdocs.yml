site_name: muapscope
site_dir: build/site
strict: true
use_directory_urls: false
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
theme:
  name: material
  font: false # so that reading it calls no other host
  features: [navigation.sections, content.code.copy, search.highlight]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, { toc: { permalink: true } }]
nav:
  - index.md
  - Tutorials: [tutorials/needle.md, tutorials/grid.md]
  - How to:
      - how-to/connect.md
      - how-to/examine.md
      - how-to/review.md
      - how-to/edit.md
      - how-to/files.md
      - how-to/grids.md
      - how-to/motor-unit-studies.md
      - how-to/norms.md
      - how-to/surface.md
      - how-to/screening.md
      - how-to/program.md
      - how-to/extend.md
  - How it works, and how well:
      - how-it-works/sorting.md
      - how-it-works/measures.md
      - how-it-works/accuracy.md
      - how-it-works/speed.md
      - how-it-works/limits.md
      - how-it-works/architecture.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/alarms.md
      - reference/formats.md
      - reference/columns.md
      - reference/exam.md
      - reference/python.md
      - reference/bus.md
      - reference/glossary.md
