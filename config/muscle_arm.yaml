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
  method: scheduled  # or `baseline`
  kp: 0.1
  ki: 20
  swing_bandwidth: 6.5
  observer_bandwidth: 20
  step_pace: [2, 2, 2, 4, 4, 4]
  step_bandwidth: 100
  pressure_lag: 0.01
  hysteresis: 0.015  # a low guess, as it would be on a real arm
  latency: 0.01

motion: {max_tip_speed: 0.5, max_joint_speed_deg: 30, tolerance: 0.003}

# The simulated arm is not the controller's model.
simulation: {seed: 1, stiffness_error: 0.15, hysteresis: 0.02}

# For `--hardware`; see docs/hardware.md. The wiring is our choice.
hardware:
  port: /dev/ttyACM0  # better: its path under /dev/serial/by-id/
  devices:
    - type: lissom_board
      valves:  # the pressures at no and at full PWM duty
        joint1_pressure1: {channel: 1, range_bar: [0, 6]}
        joint1_pressure2: {channel: 2, range_bar: [0, 6]}
        joint2_pressure1: {channel: 3, range_bar: [0, 6]}
        joint2_pressure2: {channel: 4, range_bar: [0, 6]}
        joint3_pressure1: {channel: 5, range_bar: [0, 6]}
        joint3_pressure2: {channel: 6, range_bar: [0, 6]}
        joint4_pressure1: {channel: 7, range_bar: [0, 6]}
        joint4_pressure2: {channel: 8, range_bar: [0, 6]}
        joint5_pressure1: {channel: 9, range_bar: [0, 6]}
        joint5_pressure2: {channel: 10, range_bar: [0, 6]}
        joint6_pressure1: {channel: 11, range_bar: [0, 6]}
        joint6_pressure2: {channel: 12, range_bar: [0, 6]}
      encoders:  # zeroed with the arm hanging straight
        joint1: {channel: 1, counts_per_turn: 16384}
        joint2: {channel: 2, counts_per_turn: 16384}
        joint3: {channel: 3, counts_per_turn: 16384}
        joint4: {channel: 4, counts_per_turn: 16384}
        joint5: {channel: 5, counts_per_turn: 16384}
        joint6: {channel: 6, counts_per_turn: 16384}
      pressure_sensors:  # on A0 and up, in volts; delete them if none are fitted
        joint1_pressure1: {channel: 0, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint1_pressure2: {channel: 1, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint2_pressure1: {channel: 2, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint2_pressure2: {channel: 3, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint3_pressure1: {channel: 4, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint3_pressure2: {channel: 5, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint4_pressure1: {channel: 6, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint4_pressure2: {channel: 7, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint5_pressure1: {channel: 8, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint5_pressure2: {channel: 9, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint6_pressure1: {channel: 10, range_bar: [0, 10], signal: [0.5, 4.5]}
        joint6_pressure2: {channel: 11, range_bar: [0, 10], signal: [0.5, 4.5]}
