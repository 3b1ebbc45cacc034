"""Random specs, each of which must give a clean board or a clear refusal.

    python benchmarks/random_specs.py [COUNT [FIRST_SEED]]

Each is designed, judged on the circuit model and exported with the fab checks, as `bfnflow run --quick` does.
A fab check that fails is a fault, and so is any exception that is no refusal.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from bfnflow.circuit.assess import assess
from bfnflow.circuit.design import design_board
from bfnflow.circuit.network import board_network, sweep_ghz
from bfnflow.errors import DrawingError, InputError
from bfnflow.fab.export import export
from bfnflow.production.design import network_for
from bfnflow.spec import Spec

LAMINATES = {
    "RO4350B-10mil": (1.5, 12.0),
    "RO4003C-20mil": (1.0, 8.0),
    "RT5880-31mil": (1.0, 6.0),
    "FR4-1.6mm": (0.8, 2.8),
}


def random_spec(seed):
    rng = np.random.default_rng(seed)
    preset = list(LAMINATES)[rng.integers(len(LAMINATES))]
    f_ghz, elements = round(rng.uniform(*LAMINATES[preset]), 2), int(rng.integers(2, 8))
    kind, network, beams = ("butler", "unitary", "feed", "blass", "pencils")[seed % 5], {}, []
    if kind == "butler":
        elements, network = int(rng.choice([2, 3, 4, 4, 4, 8])), {"excitations": "butler"}
    elif kind == "pencils":
        elements = max(4, elements)
        beams = [{"direction_deg": round(side * rng.uniform(20, 35))} for side in (-1, 1)]
    else:
        weights = rng.normal(size=(elements, 1 if kind == "feed" else 2, 2)) @ [1, 1j]
        weights = np.linalg.qr(weights)[0] if kind == "unitary" else weights
        rows = [[{"amplitude": abs(w), "phase_deg": np.angle(w, deg=True)} for w in row] for row in weights]
        network = {"excitations": rows} | ({"topology": "blass"} if kind == "blass" else {})
    values = {
        "name": f"{kind}_{seed}",
        "frequency_ghz": f_ghz,
        "substrate": {"preset": preset},
        "array": {"elements": elements, "spacing_wavelengths": round(rng.uniform(0.45, 0.6), 2)},
        "beams": beams,
        "network": network,
        "layout": {
            "output_pitch": str(rng.choice(["connector", "array"])),
            "delays": str(rng.choice(["auto", "auto", "short"])),
        },
    }
    if rng.random() < 0.25:
        values["max_loss_db"] = round(rng.uniform(1, 4), 1)
    if rng.random() < 0.2:  # the laminate is then thick
        values["frequency_ghz"] = f_ghz = round(LAMINATES[preset][1] * rng.uniform(1.4, 2.2), 2)
    if rng.random() < 0.4:
        half = rng.uniform(0.03, 0.13)
        values |= {
            "band_ghz": [round(f_ghz * (1 + side * half), 2) for side in (-1, 1)],
            "return_loss_db": 15,
        }
    return values


def outcome(values):
    """One word for the result, and a line about it."""
    try:
        spec = Spec.model_validate(values)
        synthesis, board = network_for(spec)
        board = board or design_board(spec, synthesis)
        circuit = assess(spec, synthesis.excitations, board_network(board, sweep_ghz(spec)))
        with tempfile.TemporaryDirectory() as folder:
            fab = export(spec, board, Path(folder))
    except (DrawingError, InputError) as error:
        return "refused", str(error)
    figures = f"{board.plan}, {fab.length_mm:.0f} × {fab.width_mm:.0f} mm, {max(circuit.loss_db):.2f} dB"
    if fab.reasons:
        return "FAULT", f"{figures}: {fab.reasons[0]}"
    return ("met", figures) if circuit.passed else ("missed", f"{figures}: {circuit.reasons[0]}")


def main(count=40, first=0):
    tally = Counter()
    for seed in range(first, first + count):
        values, start = random_spec(seed), time.process_time()
        word, line = outcome(values)
        tally[word] += 1
        print(
            f"{values['name']}, {values['array']['elements']} elements, {values['substrate']['preset']}, "
            f"{values['frequency_ghz']} GHz, {time.process_time() - start:.0f} s: {word}: {line}",
            flush=True,
        )
    print(dict(tally))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
