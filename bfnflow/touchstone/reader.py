"""From a Touchstone file to a scikit-rf Network.

scikit-rf converts the parameters, but never sees the file: its loader tries to unpickle it, and its parser
misreads several common dialects without a word.
"""

from pathlib import Path

import numpy as np
import skrf
from numpy.typing import NDArray

from bfnflow.arrays import Complex, Real
from bfnflow.errors import InputError
from bfnflow.text import read_text
from bfnflow.touchstone.header import OptionLine
from bfnflow.touchstone.records import Records, cut_records, refuse_cut_number
from bfnflow.touchstone.scanner import Scan, scan_text

LIMIT_BYTES = 1_000_000_000
"""100,001 points of an 8-port take about 300 MB at full precision."""
UNUSABLE_REFERENCE = "The port impedances of this export are no usable reference; 50 ohm stands in for them."
SORTED = "the points were sorted by frequency, and a frequency that comes twice counts once."

_REPEAT_TOLERANCE = 0.02
_TO_S = {"z": skrf.network.z2s, "y": skrf.network.y2s, "h": skrf.network.h2s, "g": skrf.network.g2s}


def read_touchstone(path: str | Path) -> skrf.Network:
    """Read a Touchstone 1 or 2 file as S-parameters, at the file's own reference impedances.

    Frequencies come out rising, and noise data is dropped. A file that is empty, cut off, ambiguous, larger
    than 1 GB or not Touchstone raises InputError, which names the file, the line and the cause. A version 1
    file does not state its length, so one that is cut exactly between two records reads as a shorter sweep.
    """
    path = Path(path)
    return network_of(scan_file(path, read_text(path, limit_bytes=LIMIT_BYTES)))


def network_of(scan: Scan) -> skrf.Network:
    """What was changed on the way is added to `scan.notes`."""
    options = scan.options or OptionLine()
    records = cut_records(scan)
    with np.errstate(all="ignore"):
        f_hz = records.table[:, 0] * options.unit_hz
        matrices = _matrices(
            scan, records, complex_from(records.table[:, 1::2], records.table[:, 2::2], options.form)
        )
    _refuse_impossible(scan, records, f_hz, matrices)
    z0, s_def = _reference(scan, options, records)
    s = _scattering(scan, options, matrices, z0)
    if not (np.diff(f_hz) > 0).all():
        kept = rising(scan.path, f_hz, s, np.array(scan.line_numbers)[records.first_lines])
        scan.notes.append(SORTED)
        f_hz, s, z0 = f_hz[kept], s[kept], z0[kept]
    frequency = skrf.Frequency.from_f(f_hz, unit="Hz")
    frequency.unit = options.unit
    comments = "\n".join(scan.comments)
    return skrf.Network(frequency=frequency, s=s, z0=z0, s_def=s_def, name=scan.path.stem, comments=comments)


def scan_file(path: Path, text: str) -> Scan:
    scan = scan_text(path, text)
    if not scan.counts:
        raise scan.error("holds no Touchstone data" if text.strip() else "is empty")
    refuse_cut_number(scan, text)
    return scan


def complex_from(first: Real, second: Real, form: str) -> Complex:
    """From real and imaginary parts ("ri"), or from a magnitude ("ma", "db") and an angle in degrees."""
    if form == "ri":
        return first + 1j * second
    values = np.exp(1j * np.radians(second))
    values *= 10 ** (first / 20) if form == "db" else first
    return values


def _matrices(scan: Scan, records: Records, values: Complex) -> Complex:
    ports, keywords = records.ports, scan.keywords
    if keywords.matrix != "full":
        rows, columns = (np.tril_indices if keywords.matrix == "lower" else np.triu_indices)(ports)
        matrices = np.empty((len(values), ports, ports), dtype=complex)
        matrices[:, rows, columns] = matrices[:, columns, rows] = values
        return matrices
    matrices = values.reshape(-1, ports, ports)
    if ports != 2 or keywords.two_port_order == "12_21":
        return matrices
    order_matters = abs(values[:, 1] - values[:, 2]).max() > _REPEAT_TOLERANCE
    if keywords.version == 2 and not keywords.two_port_order and order_matters:
        raise scan.error("a version 2 two-port needs [Two-Port Data Order] to tell S21 from S12", 0)
    return matrices.transpose(0, 2, 1)


def _refuse_impossible(scan: Scan, records: Records, f_hz: Real, matrices: Complex) -> None:
    for bad, cause in (
        (~np.isfinite(matrices).all(axis=(1, 2)) | ~np.isfinite(f_hz), "a value that is not a finite number"),
        (f_hz < 0, "a negative frequency"),
    ):
        if bad.any():
            raise scan.error(f"the record that begins here has {cause}", records.first_lines[np.argmax(bad)])


def _reference(scan: Scan, options: OptionLine, records: Records) -> tuple[Complex, str]:
    """The reference impedances [frequency, port], and the wave definition that goes with them.

    HFSS lists its port impedances in comments whether or not it renormalised the data, so they count only
    when the file states no reference.
    """
    shape = (len(records.table), records.ports)
    stated = scan.keywords.reference_ohm or options.reference_ohm
    if len(stated) not in ((records.ports,) if scan.keywords.reference_ohm else (0, 1, records.ports)):
        raise scan.error(f"gives {len(stated)} reference impedances for {records.ports} ports")
    if not stated and scan.port_impedances:
        listed = _listed_impedances(np.frombuffer(scan.port_impedances), *shape)
        if listed is not None and np.isfinite(listed).all() and (listed.real > 0).all():
            return listed, "traveling"
        scan.comments.append(UNUSABLE_REFERENCE)
    return np.full(shape, stated or 50.0, dtype=complex), "power"


def _listed_impedances(numbers: Real, points: int, ports: int) -> Complex | None:
    """Modal exports list one impedance per port, terminal exports a whole matrix."""
    if len(numbers) == 2 * points * ports:
        return numbers.view(complex).reshape(points, ports)
    if len(numbers) == 2 * points * ports**2:
        return numbers.view(complex).reshape(points, ports, ports).diagonal(axis1=1, axis2=2)
    return None


def _scattering(scan: Scan, options: OptionLine, matrices: Complex, z0: Complex) -> Complex:
    """Version 1 stores other parameters normalised to the reference impedance; version 2 does not."""
    if options.parameter == "s":
        return matrices
    name = options.parameter.upper()
    if name in "HG" and matrices.shape[1] != 2:
        raise scan.error(f"{name}-parameters exist only for two-ports")
    try:
        with np.errstate(all="ignore"):
            s = _TO_S[options.parameter](matrices, np.ones_like(z0) if scan.keywords.version == 1 else z0)
    except np.linalg.LinAlgError:
        s = np.array(np.nan)
    if not np.isfinite(s).all():
        raise scan.error(f"its {name}-parameters are singular and cannot be turned into S-parameters")
    scan.notes.append(f"{name}-parameters were converted to S-parameters.")
    return s


def rising(path: Path, f_hz: Real, s: Complex, lines: NDArray[np.intp]) -> NDArray[np.intp]:
    """The points in rising order. Where sweep segments meet, a frequency comes twice; the first is kept."""
    _, first, group = np.unique(f_hz, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[group] != np.arange(len(f_hz)))
    differs = (abs(s[repeats] - s[first[group[repeats]]]) > _REPEAT_TOLERANCE).any(axis=(1, 2))
    if differs.any():
        repeat = repeats[np.argmax(differs)]
        raise InputError(
            f"{path}: line {lines[repeat]}: {f_hz[repeat] / 1e9:.9g} GHz was given on line "
            f"{lines[first[group[repeat]]]} already, with other values"
        )
    return first
