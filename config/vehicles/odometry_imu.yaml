# nav_msgs/Odometry for speed, and a sensor_msgs/Imu whose x axis points ahead.
# An IMU also feels gravity on a slope. In hilly country delete `ego_accel`; it is then estimated.
ego_speed: {topic: /odom, type: nav_msgs/msg/Odometry, field: twist.twist.linear.x}
ego_accel: {topic: /imu/data, type: sensor_msgs/msg/Imu, field: linear_acceleration.x}
yaw_rate: {topic: /imu/data, field: angular_velocity.z}
latitude: {topic: /gnss/fix, type: sensor_msgs/msg/NavSatFix, field: latitude, optional: true}
longitude: {topic: /gnss/fix, field: longitude, optional: true}
