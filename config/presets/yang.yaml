# Yang et al. Their networks predict one step ahead: add `--target accel` or `--target speed`.
mlp: &network
  safeguards: false
  features: [ego_speed, gap, rel_speed]
  window: 1
  dense: [9, 9]
  dropout: 0.5
  rate: 0.001
  batch: 128
  steps: 600
  weight_decay: 0
  stateful: false
  shortcut: false
  predict_lead: false
  simulated_hours: 0
  teacher_steps: 0
rnn: &recurrent
  <<: *network
  window: 5
  units: 32
  dense: [10]
lstm: *recurrent
cnn-lstm: *recurrent
conv-lstm: *recurrent
knn: &neighbours
  safeguards: false
  inputs: {ego_speed: [0], gap: [0], rel_speed: [0]}
frnn: *neighbours
idm:
  safeguards: false
  bounds:
    desired_speed: &speed [0.3, 70]
    max_accel: &accel [0.1, 5]
    decel: *accel
    min_gap: [0.1, 10]
    time_gap: [0.1, 5]
    exponent: [1, 40]
gipps:
  safeguards: false
  bounds:
    desired_speed: [0.3, 41.7]
    max_accel: *accel
    decel: *accel
    lead_decel: *accel
    reaction_time: [0.3, 3]
fvd:
  safeguards: false
  bounds:
    speed_gain: [0.05, 20]
    rel_gain: [0, 3]
    desired_speed: *speed
    interaction_length: [0.1, 100]
