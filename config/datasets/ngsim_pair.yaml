# One follower and its lead from NGSIM, in feet. `dv` is the ego's speed minus the lead's.
# NGSIM's own table of all vehicles needs no profile: use `speedcast convert --ngsim`.
time: {column: t}
ego_speed: {column: v_follower, unit: ft/s}
gap: {column: spacing, unit: ft}
rel_speed: {column: dv, unit: ft/s, scale: -1}
