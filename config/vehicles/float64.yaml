# Plain std_msgs/Float64 topics in SI units. They have no stamps, so their receive times are used.
ego_speed: {topic: /ego_speed, type: std_msgs/msg/Float64, field: data}
gap: {topic: /gap, type: std_msgs/msg/Float64, field: data, valid: [0.1, 250]}
rel_speed: {topic: /rel_speed, type: std_msgs/msg/Float64, field: data}
accel_pedal: {topic: /accel_pedal, type: std_msgs/msg/Float64, field: data, optional: true}
brake: {topic: /brake, field: data, optional: true}  # A Bool will do too.
power: {topic: /power, type: std_msgs/msg/Float64, field: data, optional: true}
