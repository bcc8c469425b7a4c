model: eoq
formulation: exact
propagation: extension
defuzzifier: graded_mean
method: global_criteria
lambda: 0.5
alpha: 0.5
spread: 1.0
params:
  setup_cost: 8.0
  holding_cost: 0.225
  order_quantity: free
hydra:
  sweeper:
    params:
      params.demand: range(1,601,1)
