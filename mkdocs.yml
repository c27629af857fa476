site_name: ordervar
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site also opens from disk
exclude_docs: scripts/
hooks: [docs/scripts/hooks.py]
extra_css: [style.css]
watch: [README.md]

theme:
  name: material
  font: false  # the site contacts no other host
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - Example notebook: example.md
  - How to:
      - studies.md
      - data.md
      - downloads.md
      - backtests.md
      - comparison.md
      - desk.md
      - report.md
      - round.md
      - assumptions.md
      - revisions.md
      - scenarios.md
      - derived.md
      - drivers.md
      - nowcasting.md
      - shocks.md
      - selection.md
      - python.md
      - own-models.md
      - upgrading.md
      - architecture.md
  - Reference:
      - reference/commands.md
      - reference/study.md
      - reference/python.md
      - store.md
  - Methods:
      - model.md
      - convergence.md
      - sparse-sur.md
      - rankings.md
      - sources.md
  - Evidence:
      - results.md
      - measurements.md
