"""From words, YAML and Python arguments to a typed `RunSpec`."""
