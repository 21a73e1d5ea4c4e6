site_name: resample-gym
site_description: Attack and defend random assignments, in Gymnasium
use_directory_urls: false # so that the site opens from a folder, with no server
strict: true
exclude_docs: |
  *.py
  __pycache__
validation:
  nav:
    omitted_files: warn
  links:
    anchors: warn
    unrecognized_links: warn
hooks:
  - docs/site_pages.py
theme:
  name: material
  font: false
  palette:
    primary: blue grey
  # With the contents in the left bar, code of 100 columns fits.
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]
extra_css: [site.css]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: false
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "!^(good_moves|choose)$"] # those two are for the engine
            heading_level: 3
            docstring_options:
              warn_missing_types: false
nav:
  - Home: index.md
  - The idea: idea.md
  - When not to trust a result: trust.md
  - How to:
      - Train an adversary: first-adversary.md
      - Test your defence: tutorial.md
      - Model your system: systems.md
      - Size your committees: committees.md
      - Defend your program: scheduler.md
  - Commands:
      - Attacks and evaluation: attacks.md
      - Training: training.md
      - Auditing: auditing.md
      - Risk: risk.md
      - Sweeps: sweeps.md
      - Watching an attack: rendering.md
      - Long runs: running.md
  - Reference:
      - Glossary: glossary.md
      - Settings: [] # filled in from the registry
      - Protocols:
          - What they share: protocols/README.md
          - Shuffle sharding: protocols/shuffle-sharding.md
          - RANDAO: protocols/randao.md
          - Vanguards: protocols/vanguards.md
          - Equal committees: protocols/committees.md
      - Defenders: defenders.md
      - The System interface: system-interface.md
      - Data structures:
          - What they share: applications/README.md
          - Walks: applications/walks.md
          - PageRank: applications/pagerank.md
          - Colouring: applications/coloring.md
          - Spanner: applications/spanner.md
      - Other libraries: ecosystem.md
      - File formats: formats.md
      - Python API: api.md
  - Measurements:
      - Results: results.md
      - How attacks are found: contest.md
      - The paper's claims: paper.md
      - Performance: performance.md
  - Project:
      - Upgrading: upgrading.md
      - Contributing: contributing.md
      - Architecture: architecture.md
