# Six joints hanging in a plane, each turned by an antagonistic pair of pneumatic muscles.
#
# Published (Calabria and others): six like segments, Festo muscles of 10 x 150 mm, and +-30
# degrees. The force law is that of Bolen, Elzein, Pang and Hunt. Every other value is our choice,
# and describes no particular real arm.
format: 1
name: muscle_arm
kind: planar
base_pose: {xyz: [0, 0, 1.5], rpy_deg: [90, 90, 0]}  # hangs from 1.5 m; +y is the world's +x
body_radius: 0.035
links: [0.2, 0.2, 0.2, 0.2, 0.2, 0.2]
joint_limit_deg: 30

muscles:
  rest_length: 0.15
  free_contraction: 0.17  # or give your own curves: `isobars: my_muscle.csv`
  # From -30 to 30 degrees a muscle shortens by 15 %, where 6 bar leaves it about 25 N.
  proximal_radius: 0.0225
  proximal_distance: 0.18
  distal_radius: 0.0225
  distal_distance: 0.01
  stroke_deg: 30
  mass: 0.2
  damping: 0.15
  resolution_deg: 0.022  # a 14-bit magnetic encoder
  co_contraction: 20
  reserve: 0.25

valves:
  max_pressure_bar: 6
  lag: 0.1
  delay: 0.03
  fill_rate_bar_per_s: 20
  vent_rate_bar_per_s: 14

control:
  method: scheduled

motion: {max_tip_speed: 0.5, max_joint_speed_deg: 30, tolerance: 0.003}

# The simulated arm is not the controller's model.
simulation: {seed: 1, stiffness_error: 0.15, hysteresis: 0.02}
