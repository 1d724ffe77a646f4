# Shahid and Fleming. The bounds suit their three series and little else.
idm:
  safeguards: false
  evaluations: 6000
  bounds:
    desired_speed: &speed [30, 35]
    max_accel: &accel [0.5, 5]
    decel: *accel
    min_gap: &small [0.1, 3]
    time_gap: *small
    exponent: [0.1, 10]
gipps:
  safeguards: false
  evaluations: 6000
  bounds:
    desired_speed: *speed
    max_accel: *accel
    decel: *accel
    lead_decel: *accel
    min_gap: *small
    reaction_time: *small
    margin_time: [0, 3]
fvdm-cth: &fvdm
  safeguards: false
  evaluations: 6000
  bounds:
    speed_gain: [0.01, 5]
    rel_gain: [0.01, 5]
    desired_speed: *speed
    min_gap: *small
    time_gap: *small
fvdm-sigmoid: *fvdm
gp:
  safeguards: false
  inputs: &inputs {ego_speed: [0], lead_speed: [0], gap: [0]}
  inducing_points: 50
  tuning_samples: 1500
krr:
  safeguards: false
  inputs: *inputs
  lengths: [1, 3, 10]
  alphas: [0.00001, 0.001, 0.1, 10]
lstm:
  safeguards: false
  features: [ego_speed, lead_speed, gap]
  window: 5
  stateful: false
  layers: 3
  units: 25
  shortcut: false
  predict_lead: false
  simulated_hours: 0
  teacher_steps: 0
  steps: 1800
  batch: 256
  rate: 0.007
