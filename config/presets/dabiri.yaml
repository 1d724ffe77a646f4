# Dabiri and Abbas. Both models fit acceleration: add `--target accel`.
gbrt:
  safeguards: false
  inputs: {ego_speed: [0], rel_speed: [0], gap: [0]}
  rates: [0.1, 0.3, 1.0]
  depths: [1, 3, 5]
  reaction_times: [0.2, 0.6, 1.0, 2.0, 3.0]
  most_trees: 40
ghr:
  safeguards: false
  bounds: {carry_time: [0, 0]}
