# @package _global_
# Model II, read cautiously: a higher satisfaction must hold at higher costs and a lower price.
model: multi_item
formulation: published
goals:
  total_cost: [2700, 2400]
items:
  A:
    price: [12, 12, 13]
    unit_cost: [8, 9, 9]
    holding_cost: [0.8, 1, 1]
    backorder_cost: [0.4, 0.6, 0.6]
    shortage_cost: [0.8, 0.9, 0.9]
  B:
    price: [15, 15, 16]
    unit_cost: [7, 10, 10]
    holding_cost: [1, 2, 2]
    backorder_cost: [0.9, 1, 1]
    shortage_cost: [0.4, 0.5, 0.5]
