# @package _global_
# The worst acceptable total_cost, relaxed step by step.
model: multi_item
formulation: published
hydra:
  sweeper:
    params:
      goals.total_cost: "[2250,1900],[2350,1900],[2450,1900],[2900,1900],[11900,1900],[101900,1900]"
