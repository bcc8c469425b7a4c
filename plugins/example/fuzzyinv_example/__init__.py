"""An example of a package of fuzzyinv plugins. docs/plugins.md walks through it."""
