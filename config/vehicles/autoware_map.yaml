# A default Autoware: its vehicle interface, and the objects that its planner gets, in the map frame.
ego_speed: {topic: /vehicle/status/velocity_status, field: longitudinal_velocity}
yaw_rate: {topic: /vehicle/status/velocity_status, field: heading_rate}
pose: {topic: /localization/kinematic_state}
# Each sensor kit has its own name for this topic.
latitude: {topic: &fix /sensing/gnss/ublox/nav_sat_fix, field: latitude, optional: true}
longitude: {topic: *fix, field: longitude, optional: true}
# The pedals are on /vehicle/status/actuation_status, but each vehicle has its own scale for them.
# Give `accel_pedal` and `brake` the fields of your message, and a `scale` that brings them to 0..1.
# Autoware's velocity smoother leaves time_from_start at 0, so the points go by their poses.
# Older releases call this topic /planning/scenario_planning/trajectory.
plan:
  topic: /planning/trajectory
  field: points
  speed: {field: longitudinal_velocity_mps}
  optional: true
# The planner's path is the lane, and the forecast's route. Without a planner, the yaw rate serves.
route: {topic: /planning/trajectory, field: points, optional: true}
tracks:
  topic: /perception/object_recognition/objects
  field: objects
  forward:
    field: kinematics.initial_pose_with_covariance.pose.position.x
    offset: -3.8  # base_link is at the rear axle: give minus your wheel_base + front_overhang.
  left:
    field: kinematics.initial_pose_with_covariance.pose.position.y
  length:
    field: shape.dimensions.x
  orientation:
    field: kinematics.initial_pose_with_covariance.pose.orientation
  ignore:
    field: classification[0].label
    values: [10, 11]  # OVER_DRIVABLE and UNDER_DRIVABLE, such as leaves and bridges.
  speed:
    field: kinematics.initial_twist_with_covariance.twist.linear.x
  trust_stationary:
    # From CAR to HAZARD. What is UNKNOWN, 0, and has never moved is as often a bush or a kerb.
    - {field: "classification[0].label", valid: [1, 9], optional: true}
    - {field: shape.dimensions.x, valid: [0, 30]}  # Longer is a wall.
