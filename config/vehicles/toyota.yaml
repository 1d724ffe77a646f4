# A Toyota with Safety Sense P: the car's bus on can0 and the radar's on can1.
# You supply the two DBC files, from opendbc. Put them in the folder that you run from, or beside
# your own copy of this profile. Of each list, the first file that is there is used.
ego_speed:
  dbc: &car
    - toyota_new_mc_pt_generated.dbc
    - toyota_tnga_k_pt_generated.dbc
    - toyota_nodsu_pt_generated.dbc
    - toyota_powertrain.dbc
  bus: can0
  message: SPEED
  signal: SPEED
  unit: km/h
ego_accel:
  dbc: *car
  bus: can0
  message: VSC1S29
  signal: DVS0PCS
yaw_rate:
  dbc: *car
  bus: can0
  message: KINEMATICS
  signal: YAW_RATE
  unit: deg/s
accel_pedal:  # On a hybrid, the message is GAS_PEDAL_HYBRID, and its signal has no unit.
  dbc: *car
  bus: can0
  message: GAS_PEDAL
  signal: GAS_PEDAL
  unit: "%"
  optional: true
brake:
  dbc: *car
  bus: can0
  message: [BRAKE_MODULE, PCM_CRUISE_2]
  signal: BRAKE_PRESSED
  optional: true
tracks:
  dbc: [toyota_adas.dbc, toyota_radar.dbc]
  bus: can1
  messages: TRACK_A_*  # Sixteen slots, an object in each.
  only_if: VALID
  forward:
    signal: LONG_DIST
    valid: [0.1, 250]  # An empty slot reads further than the radar can see.
  left:
    signal: LAT_DIST
    scale: -1  # The radar counts to the right.
  rel_speed:
    signal: REL_SPEED
  # This radar gives no class or height, so no standing object is trusted. The SCORE of TRACK_B_*
  # does not serve: on a RAV4's log it is often higher for what stands ahead than for moving cars.
