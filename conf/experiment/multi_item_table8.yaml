# @package _global_
# The worst acceptable deterioration_cost, relaxed step by step.
model: multi_item
formulation: published
hydra:
  sweeper:
    params:
      goals.deterioration_cost: "[35,25],[40,25],[45,25],[50,25],[100,25],[125,25],[1025,25],[10025,25],[100025,25]"
