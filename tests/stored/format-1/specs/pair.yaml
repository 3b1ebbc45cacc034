name: pair
frequency_ghz: 3.5
return_loss_db: 15
substrate: {preset: RO4350B-10mil}
array:
  elements: 2
  spacing_wavelengths: 0.5
  element: {cos_power: 1}
beams:
  - {direction_deg: 20, width_deg: 20, transition_deg: 50, ripple_db: 1, sidelobe_db: -6}
  - {direction_deg: -20, width_deg: 20, transition_deg: 50, ripple_db: 1, sidelobe_db: -6}
production: {samples: 50}
em: {mesh: coarse}
