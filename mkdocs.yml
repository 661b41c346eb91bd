# The manual as a site. `make docs` builds it in site/, where it works from disk with no network.
site_name: vivax-bayes
site_description: Bayesian calibration, forecasts and cost-benefit analysis for Plasmodium vivax malaria in Korea
copyright: MIT licence. The examples use synthetic counts, which describe no real place.
strict: true
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would need a network
  icon: { logo: material/chart-bell-curve-cumulative }
  palette: { primary: blue grey, accent: deep orange }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [assets/manual.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]  # see docs/tools/offline_search.py

plugins:
  - search: { separator: '[\s,:!=\[\]()"`/]+|\.(?!\d)|(?<=\w)-(?=\w)|--' }
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            heading_level: 2
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: false
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

nav:
  - Home: index.md
  - A first hour:
      - Install and run: first-run.md
      - tutorials/1-a-first-fit.md
      - tutorials/2-a-new-season.md
      - tutorials/3-comparing-models.md
      - tutorials/4-a-decision.md
      - tutorials/5-your-own-model.md
      - 한국어 안내: ko.md
  - Tasks:
      - Read your files: input-files.md
      - Fit and compare models: fitting.md
      - Add each week's counts: weekly.md
      - Forecast: forecasts.md
      - Submit to a forecast hub: hubs.md
      - Value rapid tests: economics.md
      - Check the priors: priors.md
      - Add a study: studies.md
      - Ask about elimination: elimination.md
      - Fit regions and districts: regions.md
      - Protect soldiers: military.md
      - Write and read the report: report.md
  - Explanation:
      - What the counts cannot tell: limits.md
      - Methods: methods.md
      - How the results were checked: validation.md
      - Speed and memory: performance.md
      - How the code is arranged: architecture.md
  - Reference:
      - Glossary: glossary.md
      - Models and parameters: models.md
      - Commands, functions and files: commands.md
      - Every command and flag: reference/command-line.md
      - Python functions and classes: reference/python.md
      - Shipped settings and model files: reference/shipped-files.md
