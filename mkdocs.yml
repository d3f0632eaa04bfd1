site_name: blockfactorial
site_description: Plan and analyse factorial experiments in blocks
strict: true
use_directory_urls: false  # so that the site opens from a folder, without a server
exclude_docs: scripts/
hooks: [docs/scripts/site_hooks.py]
extra_css: [site.css]

theme:
  name: readthedocs
  highlightjs: false  # it would come from a CDN
  navigation_depth: 2

markdown_extensions:
  - codehilite: {noclasses: true, nobackground: true, guess_lang: false}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Coming from other programs: other-programs.md
  - How to:
      - Decide how many runs: how-to/how-many-runs.md
      - Screen many factors: how-to/screening.md
      - Use odd block sizes: how-to/odd-block-sizes.md
      - Vary the blocks: how-to/varied-blocks.md
      - Block in two ways: how-to/two-block-factors.md
      - Hold hard-to-change factors: how-to/hard-to-change.md
      - Use more levels: how-to/more-levels.md
      - Analyse a sheet from elsewhere: how-to/any-sheet.md
      - Cope with lost runs: how-to/lost-runs.md
      - Follow up: how-to/follow-up.md
      - Find the optimum: how-to/optimum.md
  - Reference:
      - Requests and limits: choosing.md
      - Notation: notation.md
      - Summaries, checks and reports: summaries.md
      - Analysis: analysis.md
      - Conclusions: conclusions.md
      - Response surfaces: surfaces.md
      - Follow-ups: follow-ups.md
      - Factor files: factor-files.md
      - Sheets that are read: sheets.md
      - Files that are written: files.md
      - Commands: commands.md
      - Python: reference.md
  - Method:
      - Rankings, and what is proven: method.md
      - Regular designs: proofs.md
      - Non-regular plans: search.md
      - The catalogue: catalogue.md
      - The paper: paper.md
  - Project:
      - Performance: performance.md
      - Development: development.md
