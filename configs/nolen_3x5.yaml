# Three orthogonal beams from five elements, on the series-fed Nolen matrix.
name: nolen_3x5
frequency_ghz: 3.5
substrate: {preset: RO4350B-10mil}
array:
  elements: 5
  spacing_wavelengths: 0.5
  element: {cos_power: 1}
beams:
  - {direction_deg: -28, width_deg: 10, transition_deg: 22, ripple_db: 1.5, sidelobe_db: -10, min_gain_db: 4}
  - {direction_deg: 0, width_deg: 10, transition_deg: 22, ripple_db: 1.5, sidelobe_db: -10, min_gain_db: 4}
  - {direction_deg: 28, width_deg: 10, transition_deg: 22, ripple_db: 1.5, sidelobe_db: -10, min_gain_db: 4}
network:
  topology: nolen
