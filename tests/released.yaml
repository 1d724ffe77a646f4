# What the releases documented, up to d18e3e0. All of it must keep working: add to this file, and take
# nothing out. cli/test_released.py and ros/test_released.py try it, and storage/version_* hold their files.

python:
  speedcast: [Forecaster, Forecast, SpeedcastError]
  speedcast.control.energy: [preview, EnergyPreview]
  speedcast.control.road_load: [RoadLoad]
  speedcast.control.warning: [CollisionWarning, Threat, WarningSettings]
update_arguments: [time, ego_speed, ego_accel, gap, rel_speed, lead_speed, accel_pedal, lead2_gap,
                   lead2_rel_speed, latitude, longitude]
warning_settings: [time_to_collision, closing_speed, urgent_time_to_collision, needed_decel, confirm, hold]
lead_statuses: [measured, coasting, none, doubted, too_close, silent]
members:
  forecaster: [update, set_model, restart, save_adaptation, load_adaptation, model_name, running_error, health,
               set_plan, plan_problem]
  health: [inputs, clock_jumps, reversing, other_clock]
  input: [accepted, rejected, last_time]
  forecast: [time, horizons, speed, lower, upper, trajectory, state, lead, lead_trust, plan_weight]
# Users may unpack these, so they keep their length and order too.
tuples:
  trajectory: [time, position, speed, accel, lower, upper, lead_position, lead_speed]
  state: [ego_speed, ego_accel, has_lead, gap, lead_speed, lead_accel, lead_age]
  threat: [warning, time_to_collision, needed_decel]
  energy: [traction, recoverable, peak_power]

shipped_models: [adaptive, ca, cnn-lstm, conv-lstm, cs, decay, fvd, fvdm-cth, fvdm-sigmoid, gbrt, ghr,
                 gipps, gmr, gp, idm, krauss, krr, lstm, mlp, rbf, rnn, sumo]
unshipped_models: [knn, frnn]
presets: [lefevre, shahid, yang, dabiri]
features: [ego_speed, ego_accel, gap, rel_speed, lead_speed, lead_accel, has_lead, nearness, closing,
           headway, headway_vs_recent, headway_vs_usual, speed_vs_recent, speed_vs_usual,
           speed_vs_cruise, slowness, recent_activity, usual_activity, lead_novelty, elapsed,
           needed_decel, responsiveness, accel_vs_recent, unsteadiness, standing, drive_novelty,
           speed_period, lead2_trust, lead2_nearness, lead2_closing, lead2_accel, has_pedal,
           accel_pedal, pedal_trust, pedal_level, pedal_released, pedal_push, pedal_long_push,
           speed_vs_long, speed_vs_recent_high, speed_vs_recent_low, speed_vs_usual_high,
           speed_vs_usual_low, standing_share, under_way, pedal_travel, pedal_pressed_time,
           pedal_released_time]
preset_settings:
  idm: {lead: constant, simulated_hours: 0, calibration_origins: 100, optimiser: annealing,
        evaluations: 100, origins: 100, bounds: {desired_speed: [20, 30], exponent: [4, 4]},
        safeguards: false, band_margin: 0.1, one_step: true}
  adaptive: {steps: 10, batch: 16, rate: 0.01, weight_decay: 0.01, tuning_steps: 1, units: 8,
             blur: 0.1, ridge: 100, memory: 600, plan_share_without_lead: 0.5,
             inputs: {ego_speed: [0], accel_pedal: [0]}}
  lstm: {features: [ego_speed, gap], window: 3, stateful: true, units: 8, layers: 1, dense: [8],
         dropout: 0.1, blur: 0.1, shortcut: true, predict_lead: true, teacher_steps: 0}
  gmr: {inputs: {ego_speed: [0], gap: [0, 1]}, components: [2], em_steps: 5, samples: 500, ridge: 0.1}
  rbf: {units: 4, placing_steps: 5}
  gp: {kernels: [rbf], samples: 100, inducing_points: 10, tuning_samples: 50, steps: 5}
  krr: {kernels: [rbf], samples: 100, cells: 10, lengths: [1], alphas: [0.1]}
  gbrt: {rates: [0.1], depths: [2], reaction_times: [0], most_trees: 5, search_samples: 100, samples: 100}
  knn: {samples: 100, counts: [5]}
  frnn: {samples: 100, radii: [1]}
modules_to_run: [speedcast, speedcast_training.release.ship, speedcast_training.release.scoreboard,
                 speedcast_training.data.openacc]
extras: [ros, ros-jazzy, can, formats, train, cluster, test, dev]
files: [scripts/demo, scripts/test, scripts/test-jazzy, scripts/test-oldest, config/speedcast.yaml,
        config/presets/default.yaml, config/presets/shipped.yaml, launch/car.launch.py,
        launch/replay.launch.py, examples/warning_listener.py, examples/energy_listener.py,
        examples/forecast_listener.py, config/datasets/i24.yaml, config/datasets/napoli.yaml,
        config/datasets/ngsim_pair.yaml, config/datasets/openacc.yaml, config/datasets/splits.yaml]
simulated: [simulated_bag, simulated_logger.csv, simulated_can.log, simulated_can.dbc,
            freeway/simulated_freeway_1.csv, freeway/simulated_freeway_4.csv,
            town/simulated_town_1.csv, town/simulated_town_6.csv]

# Between them these use every flag and every choice. They run in this order.
commands:
  - models
  - models idm
  - inspect a.csv --out draft.yaml
  - inspect a.csv --vehicle draft.yaml
  - inspect a.log --dbc car.dbc
  - convert a.csv --vehicle draft.yaml --out copy.csv
  - convert a.csv --out a.mcap
  - convert a.csv --out a.db3
  - convert a.csv --out bag --storage sqlite3
  - convert a.csv --out other_bag --storage mcap
  - convert a.csv --out humble_bag --distro humble --storage sqlite3
  - convert a.csv --out jazzy_bag --distro jazzy
  - convert a.csv --clean --out cleaned
  - inspect a.db3 --msg car_msgs
  - predict a.csv --model idm --out forecasts --vehicle draft.yaml --lead constant
  - evaluate a.csv b.csv --model idm --model adaptive --vehicle draft.yaml --json e.json
    --report e.html --carry-over --lead decay --jobs 1 --fail-above 9 --fail-above mean_mae=9
    --fail-above ratio=9 --fail-above interval_ratio=9 --fail-above into_lead=1
    --fail-above mae_3s=9 --fail-above rmse_10s=9
  - evaluate bag --adaptation old.adaptation --lead model --details
  - learn a.csv --out car.adaptation --model adaptive --vehicle draft.yaml --lead decay
  - learn b.csv --adaptation car.adaptation --out car.adaptation
  - predict a.csv b.csv --out carried --carry-over --adaptation car.adaptation
  - evaluate a.csv --without gap --without latitude --without accel_pedal --without lead2_gap
  - simulate --out simulated --seed 1
  - compile cs
  - train a.csv --model idm --out own.model --target forecast --optimiser evolution
    --preset quick.yaml --seed 1 --vehicle draft.yaml
  - train a.csv --model idm --out own.model --target accel --optimiser annealing --preset quick.yaml
  - crossval a.csv --model decay --target forecast --folds 2 --preset quick.yaml --seed 1
    --vehicle draft.yaml --json c.json --jobs 1
  - study a.csv --model idm --target speed --target gap --preset quick.yaml --clean --seed 1
    --vehicle draft.yaml --json s.json --plots plots --jobs 1
# These are only parsed here. They take ROS, a cluster or minutes, and have tests of their own.
parsed_commands:
  - demo a.csv --model idm --rate 2 --vehicle draft.yaml --no-ros
  - node --ros-args -p model:=idm --params-file config/speedcast.yaml
  - play a.csv --rate 2 --wait 1 --clock --namespace car1 --vehicle draft.yaml
  - compile
  - convert a.txt --ngsim --out pairs
  - evaluate bag --recorded --recorded-topic /car/forecast --cluster ADDRESS
  - train a.csv --model idm --out own.model --target speed
  - train a.csv --model idm --out own.model --target gap
  - crossval a.csv --model idm --cluster ADDRESS
  - study a.csv --cluster ADDRESS

drive_columns: [time, ego_speed, ego_accel, gap, rel_speed]
optional_drive_columns: [accel_pedal, lead2_gap, lead2_rel_speed, latitude, longitude]
forecast_columns: [time,
  speed_1s, speed_2s, speed_3s, speed_4s, speed_5s, speed_6s, speed_7s, speed_8s, speed_9s, speed_10s,
  lower_1s, lower_2s, lower_3s, lower_4s, lower_5s, lower_6s, lower_7s, lower_8s, lower_9s, lower_10s,
  upper_1s, upper_2s, upper_3s, upper_4s, upper_5s, upper_6s, upper_7s, upper_8s, upper_9s, upper_10s,
  warning, lead]

# For each command, the fields at each place of its JSON file. `*` is every item there.
json:
  evaluate:
    "": [horizons, hours, models, ranking, warnings_per_hour, drives, failed, lead, without,
         ignores_stationary]
    lead: [measured, coasting, doubted, too_close, none, silent]
    models.*: [count, mae, rmse, mean_mae, ratio, coverage, width, interval_score, plain_interval_score,
               interval_ratio, into_lead, situations, energy, worst, gains, decay_mae, decay_ratio]
    models.adaptive.gains: [lead2_gap, accel_pedal, latitude]
    models.*.gains.*: [drives, ratio, ratio_without, mean_gain, gain]
    models.*.situations: [first_minute, following, no_lead, braking, stop_and_go, after_cut_in]
    models.*.situations.*: [count, mae, rmse, mean_mae, ratio, coverage, width, interval_score,
                            plain_interval_score, interval_ratio, into_lead]
    models.*.energy: [traction, recoverable, peak_power]
    models.*.energy.*: [mae, measured]
    models.*.worst.*: [drive, mae, time, elapsed, ego_speed, forecast_speed, actual_speed]
    ranking: [short, long]
    ranking.*: [horizons, best, models]
    ranking.*.models.*: [model, mae, mae_interval, ratio, ratio_interval, behind_best_interval]
    drives.*: [drive, path, seconds, models, warnings, inputs, clock_jumps, notes, lead, suspects]
    drives.*.models.*: [count, mean_mae, ratio]
    drives.*.warnings.*: [time, elapsed, ego_speed, gap, rel_speed]
    drives.*.inputs: [ego_speed, ego_accel, gap, rel_speed, lead_speed, accel_pedal, lead2_gap,
                      lead2_rel_speed, latitude, longitude]
    drives.*.inputs.*: [accepted, rejected]
    failed.*: [task, error]
  crossval:
    "": [horizons, models, failed]
    models.*: [mae, rmse, mean_mae, ratio, mae_sd, rmse_sd, mean_mae_sd, ratio_sd, folds]
    models.*.folds.*: [fold, count, mae, rmse, mean_mae, ratio]
  study:
    "": [rows, anova, failed, averages]
    averages.*: [model, target, rmse_accel, rmse_speed, rmse_gap, one_step_mse, regimes, drives,
                 drives_with_collision]
    rows.*: [drive, model, target, rmse_accel, rmse_speed, rmse_gap, one_step_mse, collisions, regimes,
             fitted_on]
    rows.*.regimes: [flowing, stop_and_go]
    rows.*.regimes.*: [count, rmse_accel, rmse_speed, rmse_gap]
    anova: [rmse_accel, rmse_speed, rmse_gap]
    anova.*.*: [sum_of_squares, df, f, p]

shipped_profiles: [autoware, odometry_imu, radar_tracks, float64, toyota]
units:
  time: {s: 1, ms: 1.0e-3, us: 1.0e-6, ns: 1.0e-9, min: 60, h: 3600}
  ego_speed: {m/s: 1, km/h: 0.277778, mph: 0.44704, ft/s: 0.3048, cm/s: 0.01, mm/s: 0.001, kn: 0.514444}
  ego_accel: {m/s^2: 1, ft/s^2: 0.3048, g: 9.80665}
  gap: {m: 1, cm: 0.01, mm: 0.001, km: 1000, ft: 0.3048}
  accel_pedal: {"1": 1, "%": 0.01}
  latitude: {deg: 1, rad: 57.29578}
# Between them these use every profile key. Each reads its recording as 20 m/s, 30 m behind a lead
# that is 1 m/s faster.
profiles:
  own.csv:
    time: {column: t, unit: ms}
    ego_speed: {column: 2, unit: km/h, scale: -1}
    gap: {column: lead_x, minus: [ego_x], offset: -5, valid: [0, 250]}
    lead_speed: {column: lead_v}
    accel_pedal: {column: ego_x, unit: "%"}
    lead2_gap: {column: lead_x, scale: 2}
    lead2_rel_speed: {column: lead_v, offset: -20}
    latitude: {column: lead_x}
    longitude: {column: ego_x}
    road_load: {mass: 1750, drag_area: 0.85, rolling_resistance: 0.01, drive_efficiency: 0.9,
                regen_efficiency: 0.65}
  steady.mcap:
    msg_files: [car_msgs]
    ego_speed: {topic: /can/speed, type: geometry_msgs/TwistStamped, field: twist.linear.x, stamp: header.stamp}
    ego_accel: {topic: /can/speed, field: twist.linear.y, stamp: receive_time}
    gap: {topic: /radar/gap, field: range, only_if: max_range}
    rel_speed: {topic: /radar/rel_speed, field: twist.linear.x}
  own_vector.csv:
    ego_speed: {length_of: [east, north], unit: kph}
    gap: {column: gap}
    rel_speed: {column: rate, unit: Meters/second}
  a.log:
    buses: {car: {interface: virtual, channel: vcan0, bitrate: 500000}}
    ego_speed: {dbc: car.dbc, bus: car, message: MOTION, signal: SPEED, only_if: VALID}
    accel_pedal: {dbc: [absent.dbc, car.dbc], bus: car, message: PEDAL, signal: TRAVEL, optional: true}
    yaw_rate: {dbc: car.dbc, bus: car, message: MOTION, signal: YAW_RATE, unit: deg/s}
    tracks: {dbc: car.dbc, bus: car, messages: [TRACK_*], id: NUMBER, only_if: VALID,
             forward: {signal: AHEAD, offset: -1}, left: {signal: SIDE}, rel_speed: {signal: RATE}}
# These are only loaded here; the readers' own tests have such recordings.
loaded_profiles:
  - ego_speed: {topic: /speeds, field: "data[2]"}
    yaw_rate: {topic: /imu, field: angular_velocity.z, unit: rad/s}
    tracks: {topic: /radar/tracks, field: tracks, forward: {field: position.x, offset: -0.5},
             left: {field: position.y}, rel_speed: {field: velocity.x}}
  - buses: {can1: {topic: /radar/from_can_bus}}
    ego_speed: {dbc: car.dbc, bus: can1, message: MOTION, signal: SPEED}
  - buses: {can0: {topic: /from_can_bus_fd, type: ros2_socketcan_msgs/FdFrame}}
    ego_speed: {dbc: car.dbc, message: MOTION, signal: SPEED}
    tracks: {dbc: car.dbc, messages: TRACK_A, forward: {signal: "AHEA[D]"}, left: {signal: SIDE, scale: -1}}
  - ego_speed: {topic: /gnss/vel, length_of: [twist.linear.x, twist.linear.y]}
    tracks: {topic: /objects, type: my_msgs/Objects, stamp: stamp, optional: true, field: objects,
             forward: {field: x, valid: [0, 200]}, left: {field: y}, length: {field: size.x},
             speed: {field: twist.linear.x, only_if: has_twist}, trust_stationary: true}
  - ego_speed: {topic: /speed, field: data}
    yaw_rate: {topic: /yaw, field: data, unit: deg/s}
    tracks: {topic: /radar/objects, id: track_id, only_if: valid, range: {field: range},
             azimuth: {field: angle, unit: deg}, rel_speed: {field: range_rate}}
  - ego_speed: {topic: /speed, field: data}
    tracks: {topic: /radar/points, forward: {field: x}, left: {field: y}, rel_speed: {field: velocity}}

input_topics:
  /can/speed: geometry_msgs/msg/TwistStamped
  /can/accel: geometry_msgs/msg/AccelStamped
  /radar/gap: sensor_msgs/msg/Range
  /radar/rel_speed: geometry_msgs/msg/TwistStamped
  /can/accel_pedal: std_msgs/msg/Float64
  /radar/lead2_gap: sensor_msgs/msg/Range
  /radar/lead2_rel_speed: geometry_msgs/msg/TwistStamped
  /gnss/fix: sensor_msgs/msg/NavSatFix
output_topics:
  /speedcast/status: diagnostic_msgs/msg/DiagnosticArray
  /speedcast/markers: visualization_msgs/msg/MarkerArray
  /speedcast/forecast: trajectory_msgs/msg/JointTrajectory
  /speedcast/warning: std_msgs/msg/Bool
  /speedcast/time_to_collision: std_msgs/msg/Float64
  /speedcast/needed_decel: std_msgs/msg/Float64
  /speedcast/energy: geometry_msgs/msg/Vector3Stamped
  /diagnostics: diagnostic_msgs/msg/DiagnosticArray
joints: [ego, ego_lower, ego_upper, lead]
status_values: [warning, time_to_collision, needed_decel, lead]
# These come only with a CAN bus, and with use_sim_time but no /clock.
occasional_diagnostics: [can, clock]
diagnostics:
  forecast: [model, forecasts, clock_jumps, latency_ms, latency_max_ms, running_error_1s, running_error_10s]
  ego_speed: [source, rate_hz, age_s, accepted, rejected]
  gap: [source, rate_hz, age_s, accepted, rejected]
  adaptation: [file, saves]
fixed_parameters: {vehicle: "", lead: "", adaptation_file: ""}
changeable_parameters:
  model: adaptive
  horizon_step: 1.0
  frame_id: base_link
  input_timeout: 1.0
  adaptation_period: 60.0
  warning.time_to_collision: 3.8
  warning.closing_speed: 3.2
  warning.urgent_time_to_collision: 2.0
  warning.needed_decel: 1.8
  warning.confirm: 0.7
  warning.hold: 1.0
launch_arguments:
  car.launch.py: [vehicle, model, adaptation_file, params_file, use_sim_time, namespace, respawn]
  replay.launch.py: [bag, rate, delay]
