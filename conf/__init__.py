"""Hydra configs: the root and the experiment presets."""
