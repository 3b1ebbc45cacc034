# A cosecant-squared beam from 10° to 40°, with a null towards an interferer at -30°.
name: cosecant_1x10
frequency_ghz: 3.5
substrate: {preset: RO4350B-10mil}
array:
  elements: 10
  spacing_wavelengths: 0.5
  element:
    patch: {length_mm: 21, width_mm: 28, height_mm: 0.762, plane: E}
beams:
  - direction_deg: 25
    width_deg: 30
    shape: cosecant_squared
    transition_deg: 16
    ripple_db: 1.5
    sidelobe_db: -17
    nulls:
      - {direction_deg: -30, width_deg: 4, level_db: -28}
network:
  topology: full
