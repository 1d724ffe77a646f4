# The Naples series of Punzo and Simonelli. It has no header. Its columns are the frame at 10 Hz,
# the lead's and the ego's position, the lead's and the ego's speed, and the lead's length.
time: {column: 1, scale: 0.1}
ego_speed: {column: 5}
gap: {column: 2, minus: [3, 6]}
lead_speed: {column: 4}
