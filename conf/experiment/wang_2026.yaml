# @package _global_
# Wang, Xie, Yang and Wei (2026), section 5.3: demand falls with the price, and with the share that has spoiled.
model:
  name: custom
  demand: (a-b*price)*exp(-deterioration_rate*t)
  deterioration: constant
params: {a: 120, b: 10, deterioration_rate: 0.05, setup_cost: 100, unit_cost: 6, holding_cost: 0.02}
