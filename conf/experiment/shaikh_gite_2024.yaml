# @package _global_
# Shaikh and Gite (2024), the crisp example: Weibull deterioration after a fresh period, and a full backlog.
model:
  name: custom
  demand: eta/s^beta
  deterioration: weibull
  shortage: backlog
  clock: cycle
params:
  eta: 1500
  s: 4
  beta: 2.4
  weibull_scale: 0.02
  weibull_shape: 4
  fresh_period: 0.45
  setup_cost: 200
  unit_cost: 3
  holding_cost: 0.2
  deterioration_cost: 5
  shortage_cost: 7
