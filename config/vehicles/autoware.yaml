# Autoware's vehicle interface. It names no lead: add `gap` or `tracks` for your radar.
ego_speed: {topic: /vehicle/status/velocity_status, field: longitudinal_velocity}
yaw_rate: {topic: /vehicle/status/velocity_status, field: heading_rate}
