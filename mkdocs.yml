site_name: epiwerk
site_dir: out/manual
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: material
  font: false  # the site asks nothing of any other host
  palette: { primary: blue grey }
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]
extra_css: [site/manual.css]
plugins: [search, offline]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - Tutorials:
      - guides/first-brief.md
      - tutorial.md
      - web.md
  - The five questions:
      - guides/where-are-we.md
      - guides/what-comes-next.md
      - guides/what-if-we-act.md
      - guides/what-should-we-do.md
      - guides/did-it-work.md
  - Reference:
      - commands.md
      - reports.md
      - Data: [data.md, situation.md, diseases.md, seasons.md, outbreaks.md, maps.md]
      - Forecasts: [forecasting.md, hubs.md]
      - Models: [scenarios.md, chance.md, events.md, strata.md, structure.md, agents.md, reporting.md, sbml.md]
      - Fits and decisions: [fitting.md, sweeps.md, optimizing.md, effects.md, calculators.md]
      - Programming: [python.md, reference.md, api.md]
      - languages.md
      - limits.md
      - glossary.md
      - glossar.md
  - Methods:
      - situation-methods.md
      - forecast-methods.md
      - reproduction.md
      - fitting-methods.md
      - audit.md
      - validation.md
      - performance.md
      - bibliography.md
  - Development: [architecture.md, contributing.md]
