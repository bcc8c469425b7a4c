# @package _global_
# The fuzzy optimum for each share of the cycle with stock.
model: price_dependent
formulation: published
hydra:
  sweeper:
    params:
      params.stock_fraction: "0.75,0.8,0.85,0.9"
