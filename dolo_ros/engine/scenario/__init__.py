"""From a YAML file and its overrides to a checked scenario."""
