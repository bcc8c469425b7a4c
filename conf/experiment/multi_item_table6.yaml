# @package _global_
# Both costs of a shortage of item B, changed together.
model: multi_item
formulation: published
items:
  B:
    shortage_cost: ${items.B.backorder_cost}
hydra:
  sweeper:
    params:
      items.B.backorder_cost: "0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,1,1.2,1.4,1.6,1.8,2,2.2,2.5,3,3.5,5"
