# @package _global_
# Taha, Operations Research, example 13.3-2: one all-units price break. Time is in days.
model: purchasing
params: {demand: 187.5, setup_cost: 20, holding_cost: 0.02, unit_cost: 3, break_1: 1000, unit_cost_1: 2.5, lead_time: 2}
