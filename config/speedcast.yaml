# The node's parameters, at their defaults.
/**:
  ros__parameters:
    # A shipped model's name, or a path.
    model: "adaptive"
    # A vehicle profile's path or shipped name; empty for the default topics.
    vehicle: ""
    # How the lead moves: constant, decay or model; empty for the model's choice.
    lead: ""
    # Time between the points of a forecast, a multiple of 0.2, s.
    horizon_step: 1.0
    # Begin each forecast with a point at 0 s, the present state.
    include_origin: false
    # The frame named in the headers.
    frame_id: "base_link"
    # Diagnostics call an input silent after this long, s.
    input_timeout: 1.0
    # Where to keep what the model learns, and resume from; empty to keep nothing.
    adaptation_file: ""
    # Time between saves of the adaptation, s.
    adaptation_period: 60.0
    # A GPX, KML, GeoJSON or CSV file of the route ahead; empty for none.
    route_file: ""
    # 'normal', or 'early', which allows 0.4 s more to react.
    warning.sensitivity: "normal"
    # The time that a driver needs to begin braking, s.
    warning.reaction_time: 0.9
    # A new lead must be measured this long first, s.
    warning.confirm: 0.7
    # A warning outlasts the danger by this long, s.
    warning.hold: 1.0

    # Changing any of these four selects the rule that they describe, in place of the reaction time's.
    # Warn at this time to collision if closing fast and not braking, s.
    warning.time_to_collision: 3.8
    # What counts as closing fast, m/s.
    warning.closing_speed: 3.2
    # Otherwise warn at this time to collision, s.
    warning.urgent_time_to_collision: 2.0
    # Warn only if braking must be this hard, m/s².
    warning.needed_decel: 1.8
