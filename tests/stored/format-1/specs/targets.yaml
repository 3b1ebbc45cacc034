name: targets
frequency_ghz: 5.8
substrate: {preset: RO4350B-20mil, dk: 3.6}
array: {elements: 2, spacing_mm: 26, element: isotropic}
network:
  topology: nolen
  excitations:
    - [[1, 0], {amplitude_db: 0, phase_deg: -90}]
    - [[0, -1], {amplitude: 1}]
