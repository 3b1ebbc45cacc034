# Two uniform beams at ±9.6°, too close to be orthogonal. Loads take the power that no lossless network could
# deliver, and synthesis.json states that loss. A row per element, an entry per beam.
name: blass_2x4
frequency_ghz: 3.5
substrate: {preset: RO4350B-10mil}
array:
  elements: 4
  spacing_wavelengths: 0.5
  element: {cos_power: 1}
network:
  topology: blass
  excitations:
    - [{phase_deg: 0}, {phase_deg: 0}]
    - [{phase_deg: -30}, {phase_deg: 30}]
    - [{phase_deg: -60}, {phase_deg: 60}]
    - [{phase_deg: -90}, {phase_deg: 90}]
