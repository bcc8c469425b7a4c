formulation: exact
lambda: 0.5
alpha: 0.5
audit: true
hydra:
  sweeper:
    params:
      model: ramp_inflation,preparation_time,multi_item
      spread: 1,-1
