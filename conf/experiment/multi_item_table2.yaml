# @package _global_
# Model I: crisp coefficients and fuzzy goals.
model: multi_item
formulation: published
