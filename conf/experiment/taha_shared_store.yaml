# @package _global_
# Taha, Operations Research, example 13.3-3: three items in one store. With no sales or purchases, profit is minus cost.
model: multi_item
params:
  storage_limit: 25
  area: 1
  max_backlog: 0
  price: 0
  unit_cost: 0
  stock_effect: 0
  deterioration_rate: 0
  backorder_cost: 0
  shortage_cost: 0
items:
  first: {setup_cost: 10, base_demand: 2, holding_cost: 0.3}
  second: {setup_cost: 5, base_demand: 4, holding_cost: 0.1}
  third: {setup_cost: 15, base_demand: 4, holding_cost: 0.2}
