# A radar that publishes radar_msgs/RadarTracks, with speed and yaw rate from the default topic.
# If the radar is not at the front bumper, or reports objects' centres, give `forward` an `offset`.
ego_speed: {topic: /can/speed, type: geometry_msgs/msg/TwistStamped, field: twist.linear.x}
yaw_rate: {topic: /can/speed, field: twist.angular.z}
tracks:
  topic: /radar/tracks
  type: radar_msgs/msg/RadarTracks
  field: tracks
  forward: {field: position.x}
  left: {field: position.y}
  rel_speed: {field: velocity.x}
