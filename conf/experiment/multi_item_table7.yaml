# @package _global_
# The worst acceptable net_profit, relaxed step by step.
model: multi_item
formulation: published
hydra:
  sweeper:
    params:
      goals.net_profit: "[340,500],[330,500],[320,500],[310,500],[300,500],[280,500],[260,500],[240,500],[220,500],[200,500],[150,500],[100,500],[50,500],[0,500]"
