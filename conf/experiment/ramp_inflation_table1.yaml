# @package _global_
# The crisp optimum for each number of cycles.
model: ramp_inflation
formulation: published
propagation: crisp
hydra:
  sweeper:
    params:
      params.cycles: "2,3,4,5"
