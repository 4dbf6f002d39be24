site_name: hlvm
site_description: Adaptive radar detection in range and angle, with no training data
site_dir: build/site
strict: true
# So that the built pages also open from a folder, with no server.
use_directory_urls: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  # With a page's headings in the left column, a line of 100 characters fits a laptop's screen.
  features: [content.code.copy, navigation.sections, toc.integrate]

nav:
  - Home: index.md
  - Start:
      - demo.md
      - tutorial-capture.md
      - tutorial-study.md
      - glossary.md
      - upgrading.md
  - FMCW radars:
      - radars.md
      - captures.md
      - boards.md
      - other-radars.md
      - capture-problems.md
      - calibrate.md
      - frames.md
      - scene.md
      - live.md
      - sharing.md
  - Windows of range bins:
      - first-steps.md
      - choosing-a-method.md
      - files.md
      - arrays.md
      - steering.md
      - studies.md
      - baselines.md
      - cluster.md
  - Methods and results:
      - frame-method.md
      - frame-results.md
      - window-method.md
      - window-results.md
      - paper-method.md
      - reproduction.md
      - speed.md
  - Reference:
      - api.md
      - reference/detection.md
      - reference/simulation.md
      - reference/radar.md
      - reference/files.md
      - reference/plot.md
      - reference/study.md
      - reference/baselines.md
      - reference/numpy.md
  - Development:
      - building.md
      - architecture.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # It reads the sources, so the core need not be compiled.
          paths: [python]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
            show_bases: false

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as Git hosts make.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

extra_javascript:
  - https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/es5/tex-mml-chtml.js
