# One hanging section of three bellows around a spring spine.
#
# Published (Hadzic and Häseli): the structure and the form of the model. Their text gives no
# dimensions or coefficients, so every value here is our choice.
format: 1
name: trunk_section
kind: continuum
base_pose: {xyz: [0, 0, 0.5], rpy_deg: [180, 0, 0]}
body_radius: 0.065
encoder_resolution: 0.00012

sections:
  - rest_length: 0.18
    cable_radius: 0.06
    cable_angles_deg: [90, 210, 330]
    length_range: [0.17, 0.30]
    max_bend_deg: 90
    muscles: {area: 1.2e-3, stiffness: 900, damping: 45, radius: 0.04}
    body:
      mass: 0.35
      plate_mass: 0.15
      spine_stiffness: 600
      spine_damping: 10
      bending_stiffness: 0.8
      bending_damping: 0.02

valves:
  max_pressure_bar: 1.5
  lag: 0.1
  delay: 0.03
  fill_rate_bar_per_s: 6
  vent_rate_bar_per_s: 4

motion: {max_tip_speed: 0.3, max_cable_speed: 0.12, tolerance: 0.002}

# The simulated arm is not the controller's model.
simulation: {seed: 1, stiffness_error: 0.15, hysteresis: 0.02}
