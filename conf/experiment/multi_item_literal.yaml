# @package _global_
# Model II, as its equations 21 and 22 stand: a higher satisfaction brings lower costs and a higher price.
model: multi_item
formulation: published
goals:
  total_cost: [2700, 2400]
items:
  A:
    price: [12, 13, 13]
    unit_cost: [8, 8, 9]
    holding_cost: [0.8, 0.8, 1]
    backorder_cost: [0.4, 0.4, 0.6]
    shortage_cost: [0.8, 0.8, 0.9]
  B:
    price: [15, 16, 16]
    unit_cost: [7, 7, 10]
    holding_cost: [1, 1, 2]
    backorder_cost: [0.9, 0.9, 1]
    shortage_cost: [0.4, 0.4, 0.5]
