name: every section
frequency_ghz: 2.45
band_ghz: [2.44, 2.46]
return_loss_db: 12
seed: 7
substrate: {material: own, dk: 3.0, tan_delta: 1e-3, height_mm: 0.508, copper_um: 18, roughness_um: 0.5}
array:
  elements: 4
  positions_mm: [0, 60, 125, 185]
  element: {patch: {length_mm: 34, width_mm: 42, height_mm: 1.5, plane: H}}
beams:
  - direction_deg: 20
    width_deg: 20
    transition_deg: 25
    ripple_db: 2
    sidelobe_db: -10
    min_gain_db: 0
    shape: cosecant_squared
    nulls: [{direction_deg: -40, width_deg: 2, level_db: -25}]
network:
  input_lines: [2]
  couplers:
    - {lines: [2, 3], c: 0.7, phi_deg: 30}
    - {lines: [1, 2]}
    - {lines: [3, 4], c: 0.8}
layout: {output_pitch: array, load: 0603, clearance_mm: 3}
fab: {min_width_mm: 0.15, min_space_mm: 0.15, etch_compensation_mm: 0.01, finish: OSP, connector: clamp, coupon: true}
production: {dk_tolerance: 0.04, height_tolerance_percent: 5, samples: 200, centre: true}
em: {mesh: fine, touchstone: hfss.s5p}
measurement: {files: [lab], port_delay_ps: 45, antenna: array.s4p, amplitude_db: 0.5, phase_deg: 5}
