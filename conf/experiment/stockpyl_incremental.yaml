# @package _global_
# The example of incremental discounts in the documentation of Snyder's stockpyl 1.0.2.
model:
  name: purchasing
  discount: incremental
params:
  demand: 2400
  setup_cost: 150
  holding_rate: 0.25
  unit_cost: 100
  break_1: 300
  unit_cost_1: 90
  break_2: 600
  unit_cost_2: 80
