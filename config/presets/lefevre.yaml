# Lefèvre, Sun, Bajcsy and Laugier: the lead holds its speed, no acceleration is carried over, and
# the learned models see the state at five delays. All fit one step ahead: add `--target accel`.
krauss: &law
  safeguards: false
  lead: constant
  one_step: true
  bounds: {carry_time: [0, 0]}
idm:
  <<: *law
  bounds: {carry_time: [0, 0], exponent: [4, 4]}
gmr: &delayed
  safeguards: false
  lead: constant
  inputs:
    gap: &delays [0.4, 0.8, 1.2, 1.6, 2.0]
    rel_speed: *delays
    ego_speed: *delays
    ego_accel: *delays
rbf: *delayed
