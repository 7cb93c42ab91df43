# A rough start for `lissom identify`: two hanging sections on three pressure channels each,
# about 0.28 m long, with nothing measured but the pressures and the tip.
#
# Every value is a round guess of ours. The arm has no cables; their keys only place the muscles.
format: 1
name: rough_two_section
kind: continuum
base_pose: {rpy_deg: [180, 0, 0]}

sections:
  - rest_length: 0.14
    cable_radius: 0.03
    cable_angles_deg: [0, 120, 240]
    muscles: {area: 3e-4, stiffness: 1000, damping: 100}
    body: {mass: 0.2}
  - rest_length: 0.14
    cable_radius: 0.03
    cable_angles_deg: [0, 120, 240]
    muscles: {area: 3e-4, stiffness: 1000, damping: 100}
    body: {mass: 0.2}

valves: {max_pressure_bar: 1.5}
