# A radar that publishes radar_msgs/RadarTracks, with the other signals on the default topics.
# If the radar is not at the front bumper, give `forward` an `offset`.
ego_speed: {topic: /can/speed, type: geometry_msgs/msg/TwistStamped, field: twist.linear.x}
yaw_rate: {topic: /can/speed, field: twist.angular.z}
accel_pedal: {topic: /can/accel_pedal, type: std_msgs/msg/Float64, field: data, optional: true}
brake: {topic: /can/brake, type: std_msgs/msg/Float64, field: data, optional: true}
power: {topic: /can/power, type: std_msgs/msg/Float64, field: data, optional: true}
latitude: {topic: /gnss/fix, type: sensor_msgs/msg/NavSatFix, field: latitude, optional: true}
longitude: {topic: /gnss/fix, field: longitude, optional: true}
tracks:
  topic: /radar/tracks
  type: radar_msgs/msg/RadarTracks
  field: tracks
  forward: {field: position.x}
  left: {field: position.y}
  # A RadarTrack's position is its centre. Delete `length` if your driver gives its rear.
  length: {field: size.x, optional: true}
  rel_speed: {field: velocity.x}
  # If your driver gives speeds over ground, write `speed` for `rel_speed`.
  # radar_msgs leaves the classes from 32000 up to the vendor. These are Autoware's, from CAR to
  # PEDESTRIAN: check them against your driver's. The message's own STATIC, 1, may be a bridge.
  trust_stationary: {field: classification, valid: [32001, 32007], optional: true}
  ignore: {field: position.z, valid: [4, 99], optional: true}  # Overhead. A 2D radar sends 0.
