# Car 2 of an Open ACC platoon. For car n, take Speed<n>, IVS<n-1> and Speed<n-1>.
# `python -m speedcast_training.data.openacc` writes every car's drive, with its second lead.
time: {column: Time}
ego_speed: {column: Speed2}
gap: {column: IVS1}
lead_speed: {column: Speed1}
