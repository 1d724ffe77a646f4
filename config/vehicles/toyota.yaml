# A Toyota with Safety Sense P: the car's bus on can0 and the radar's on can1.
# You supply the two DBC files, from opendbc. Put them under these names in the folder that you run
# from, or beside your own copy of this profile.
ego_speed:
  dbc: &car toyota_powertrain.dbc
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
tracks:
  dbc: toyota_radar.dbc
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
