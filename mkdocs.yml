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
  features: [content.code.copy, navigation.sections]

nav:
  - Home: index.md
  - Tutorials:
      - tutorial-capture.md
      - tutorial-study.md
  - How-to:
      - first-steps.md
      - choosing-a-method.md
      - arrays.md
      - steering.md
      - other-radars.md
      - calibrate.md
      - live.md
      - sharing.md
      - capture-problems.md
      - cluster.md
      - upgrading.md
  - Methods:
      - window-method.md
      - frame-method.md
      - scene.md
      - demo.md
      - paper-method.md
      - baselines.md
      - reproduction.md
      - speed.md
  - Reference:
      - radars.md
      - frames.md
      - captures.md
      - boards.md
      - files.md
      - studies.md
      - api.md
      - Python:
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
