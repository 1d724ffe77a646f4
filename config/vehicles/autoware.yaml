# Autoware's vehicle interface and its detected objects, which are in base_link.
# Since autoware_launch 0.48 these come only with tracker_publish_merged_objects:=true, so on a
# default Autoware use the profile autoware_map.
ego_speed: {topic: /vehicle/status/velocity_status, field: longitudinal_velocity}
yaw_rate: {topic: /vehicle/status/velocity_status, field: heading_rate}
# Each sensor kit has its own name for this topic.
latitude: {topic: &fix /sensing/gnss/ublox/nav_sat_fix, field: latitude, optional: true}
longitude: {topic: *fix, field: longitude, optional: true}
tracks:
  topic: /perception/object_recognition/detection/objects
  field: objects
  forward:
    field: kinematics.pose_with_covariance.pose.position.x
    offset: -3.8  # base_link is at the rear axle: give minus your wheel_base + front_overhang.
  left:
    field: kinematics.pose_with_covariance.pose.position.y
  length:
    field: shape.dimensions.x
  orientation:
    field: kinematics.pose_with_covariance.pose.orientation
    optional: true
  ignore:
    field: classification[0].label
    values: [10, 11]  # OVER_DRIVABLE and UNDER_DRIVABLE, such as leaves and bridges.
    optional: true
  speed:
    field: kinematics.twist_with_covariance.twist.linear.x
    only_if: kinematics.has_twist  # Otherwise the speed is estimated from the distance.
  trust_stationary:
    # From CAR to HAZARD. What is UNKNOWN, 0, and has never moved is as often a bush or a kerb.
    - {field: "classification[0].label", valid: [1, 9], optional: true}
    - {field: shape.dimensions.x, valid: [0, 30]}  # Longer is a wall.
