site_name: Skewbox
site_description: A verified global optimiser that encloses every solution
use_directory_urls: false  # so that the pages can also be opened from a folder

theme:
  name: readthedocs
  navigation_depth: 2

extra_css:
  - site.css

plugins:
  - search

markdown_extensions:
  - toc:
      permalink: true

validation:
  nav:
    omitted_files: warn
    not_found: warn
  links:
    not_found: warn
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

nav:
  - Skewbox: index.md
  - Guides:
      - guides/uniqueness.md
      - guides/ranges.md
      - guides/fitting.md
      - guides/equations.md
      - guides/roots.md
      - guides/integers.md
  - Background:
      - tutorial.md
      - concepts.md
      - guarantees.md
      - upgrading.md
  - Reference:
      - modelling.md
      - formats.md
      - interfaces.md
      - results.md
      - certificates.md
      - ranges.md
      - fitting.md
      - equations.md
      - linear-programs.md
      - convex.md
      - integers.md
      - configuration.md
      - long-runs.md
      - api.md
  - How it works:
      - method.md
      - verdict.md
      - upper-bounds.md
      - paper.md
      - benchmarks.md
  - Extending:
      - plugins.md
      - functions.md
      - backends.md
      - comparing.md
      - architecture.md
