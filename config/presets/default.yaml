# What `speedcast train` uses unless a preset says otherwise. docs/training.md explains the keys.
adaptive:
  inputs:
    ego_speed: [0]
    ego_accel: [0, 0.2, 0.4, 1, 1.4, 2, 3, 4, 6, 8]
    closing: [0, 1, 2, 4]
    lead_accel: [0, 1, 2, 4]
    has_lead: [0]
    rel_speed: [0]
    nearness: [0]
    headway: [0]
    headway_vs_recent: [0]
    headway_vs_usual: [0]
    speed_vs_recent: [0]
    speed_vs_usual: [0]
    speed_vs_cruise: [0]
    slowness: [0]
    recent_activity: [0]
    usual_activity: [0]
    lead_novelty: [0]
    needed_decel: [0]
    responsiveness: [0]
    unsteadiness: [0]
    standing: [0]
    drive_novelty: [0]
    speed_period: [0]
    lead2_trust: [0, 1]
    lead2_nearness: [0]
    lead2_closing: [0, 1]
    lead2_accel: [0, 1]
    pedal_trust: [0]
    pedal_level: [0, 0.4, 1, 2]
    pedal_released: [0, 1]
    pedal_push: [0]
    pedal_long_push: [0]
    brake_trust: [0]
    brake_pressed: [0, 1, 2]
    brake_push: [0]
    accelerometer_trust: [0]
    accelerometer_push: [0]
  units: 128
  simulated_hours: 60
  steps: 12000
  weight_decay: 0.1
  batch: 512
  rate: 0.004
  tuning_steps: 600
  calibration_origins: 60000

gmr:
  inputs: &delayed
    ego_accel: [0, 0.4, 1.2, 2]
    closing: [0, 1.2]
    lead_accel: [0]
    nearness: [0]
    headway_vs_recent: [0]
    headway_vs_usual: [0]
    speed_vs_recent: [0]
    speed_vs_usual: [0]
    slowness: [0]
  steps: 400
  rate: 0.002
rbf:
  inputs:
    <<: *delayed
    elapsed: [0]
  steps: 600
  rate: 0.005

gp: &one_step
  inputs:
    ego_accel: [0]
    closing: [0]
    lead_accel: [0]
    headway_vs_usual: [0]
    speed_vs_recent: [0]
    slowness: [0]
krr: *one_step
gbrt: *one_step
knn: &neighbours
  inputs:
    ego_accel: [0]
    closing: [0]
    lead_accel: [0]
frnn: *neighbours

mlp:
  <<: &network
    features: [ego_accel, closing, lead_accel, has_lead, nearness, headway, headway_vs_recent,
      headway_vs_usual, speed_vs_recent, speed_vs_usual, speed_vs_cruise, slowness, usual_activity,
      lead_novelty, lead2_closing, lead2_accel, elapsed]
    steps: 300
    rate: 0.003
    weight_decay: 1.0
  window: 3
  dense: [48, 48]
rnn: *network
cnn-lstm:
  <<: *network
  units: 32
conv-lstm:
  <<: *network
  window: 3
  units: 4
  dense: [24]
  steps: 250
  batch: 128
# Simulated traffic covers all speeds, so this one may see the absolute speed.
lstm:
  features: [ego_speed, ego_accel, closing, lead_accel, has_lead, nearness, headway,
    headway_vs_recent, headway_vs_usual, speed_vs_recent, speed_vs_usual, speed_vs_cruise,
    slowness, usual_activity, lead_novelty, standing, speed_period, lead2_nearness, lead2_closing,
    lead2_accel, pedal_push, pedal_long_push, elapsed]
  window: 25
  simulated_hours: 60
  teacher_steps: 8000
  steps: 1600
  batch: 128
  rate: 0.01
  tuning_steps: 300
