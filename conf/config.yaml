# The root of every composition. A key that is left out takes the chosen model's default:
# `fuzzyinv model=NAME --cfg job` shows them all, and docs/reference.md explains them.
defaults:
  - model: null
  - defuzzifier: null
  - method: null
  - _self_
