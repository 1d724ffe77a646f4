# The I-24 trajectory dataset's CSV files. A gap of 252 means no lead. `Acceleration` is left out:
# it was smoothed in both directions of time, so it would tell a forecast the future.
# Some trips also fill `RelativeVelocity`. The sample that this profile is tested on does not, so
# add it as `rel_speed` only after `speedcast inspect` has confirmed its unit and sign.
time: {column: Time}
ego_speed: {column: Velocity, unit: km/h}
gap: {column: SpaceGap, valid: [0, 250]}
