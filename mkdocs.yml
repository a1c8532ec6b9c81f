site_name: bayes-ems
site_description: Hourly ambulance call forecasts with intervals, and the staffing to meet them
use_directory_urls: false  # So that the pages open from disk.

theme:
  name: material
  font: false  # The theme's fonts would come from another host.
  palette:
    primary: white
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
hooks: [scripts/equations.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Tutorials:
      - tutorials/planner.md
      - tutorials/analyst.md
  - How to:
      - how-to/install.md
      - how-to/roster.md
      - how-to/what-if.md
      - how-to/repeat.md
      - how-to/backtest.md
      - how-to/weather.md
      - how-to/zones.md
      - how-to/numpyro.md
  - Reference:
      - Commands: reference/commands.md
      - Python API: reference/api.md
      - reference/conventions.md
      - reference/app.md
      - reference/input-files.md
      - reference/file-formats.md
      - reference/jobs.md
      - reference/rosters.md
      - reference/aims.md
      - reference/report.md
      - reference/outputs.md
      - reference/settings-file.md
      - reference/service-file.md
      - reference/model-file.md
  - Background:
      - background/model.md
      - background/forecasts.md
      - background/staffing.md
      - background/responses.md
      - background/simulation.md
      - background/paper.md
      - background/architecture.md
  - Measured results:
      - Running them, and the data: results/index.md
      - results/forecasts.md
      - results/sampler.md
      - results/plans.md
      - results/speed.md
  - glossary.md
