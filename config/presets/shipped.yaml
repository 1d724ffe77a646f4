# The models in models/. Test-track platoons alone teach a model their speeds and their script, so
# the learned ones get mostly simulated traffic, and no last stage on the recordings alone.
# A prior that knows nothing of the user's car has more to learn online, hence the low ridge, and on
# an open freeway a little of `decay` in its plan does better than the network alone.
adaptive:
  simulated_hours: 200
  steps: 36000
  tuning_steps: 0
  own_steps: 0
  ridge: 500
  band_margin: 0.05
  plan_share_without_lead: 0.8
  route_hours: 60
lstm: {simulated_hours: 100, teacher_steps: 16000, steps: 2400, tuning_steps: 0}
gmr: &widened {simulated_hours: 20}
rbf: *widened
gp: *widened
krr: *widened
gbrt: *widened
mlp: *widened
rnn: *widened
cnn-lstm: *widened
conv-lstm: *widened
# From here on, simulated traffic shapes only the band.
cs: *widened
ca: *widened
decay: *widened
# The test tracks never reach motorway speed, so they cannot tell a desired speed.
idm: &law
  <<: *widened
  bounds: {desired_speed: [35, 50]}
krauss: *law
gipps: *law
fvdm-cth: *law
fvdm-sigmoid: *law
fvd: *law
ghr: *widened
