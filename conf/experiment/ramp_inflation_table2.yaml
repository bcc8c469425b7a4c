# @package _global_
# The fuzzy optimum for each lambda and number of cycles.
model: ramp_inflation
formulation: published
hydra:
  sweeper:
    params:
      lambda: "1,0.7,0.5,0.2,0"
      params.cycles: "2,3,4,5"
