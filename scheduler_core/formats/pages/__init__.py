"""Self-contained HTML pages. The status page and the sweep report build on the same templates."""
