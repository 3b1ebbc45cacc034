"""Simulated tables in the layouts that HFSS and CST export."""

import numpy as np
import pytest

from bfnflow.spec.model import Spec
from bfnflow.synthesis.pattern import gain_db, steering

BEAMS = [(0, 10, 20, 1, -10)]
CHECKED = np.array([-71.0, -30.5, 0, 12.3, 60])


def field(theta_deg):
    """Lopsided, so that a mirrored cut shows."""
    theta = np.radians(theta_deg)
    return 2 * (0.6 + 0.4 * np.cos(theta)) ** 2 * (1 + 0.2 * np.sin(theta))


def db(theta_deg):
    return 20 * np.log10(field(theta_deg))


def table(heading, row, angles=range(-180, 181, 2)):
    return "\n".join([heading, *(row(theta) for theta in angles)]) + "\n"


HFSS_LONG = '"Freq [GHz]","Phi [deg]","Theta [deg]","dB(RealizedGainTotal) []"\n' + "".join(
    f"{f},{phi},{t},{db(t) if (f, phi) == (3.5, 90) else -t / 30}\n"
    for f in (3.4, 3.5)
    for phi in (0, 90)
    for t in range(-180, 181, 2)
)
CST = (
    "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]  "
    "Abs(Phi  )[dBi   ]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]  \n" + "-" * 150 + "\n"
) + "".join(
    f" {t:8.3f} {phi:14.3f} {db(sign * t):20.4e} {db(sign * t) - 1:18.4e} 10.0 -6.0e+001 0.0 4.0e+001\n"
    for phi, sign in ((0, 1), (90, 0), (180, -1), (270, 0))
    for t in range(0, 181, 2)
)
PLAIN = table("theta_deg,gain_db", lambda t: f"{t},{db(t)}")
FILES = {
    "plain": (PLAIN, {}),
    "typographic minus": (PLAIN.replace("-", "−"), {}),
    "text column": (table("Title\nport,theta,dB", lambda t: f"left,{t},{db(t)}"), {}),
    "falling": (table("# Angle Gain(dBi)", lambda t: f"{t} {db(t)}", range(90, -91, -2)), {}),
    "full turn": (table("Theta [deg]\tGain [dB]", lambda t: f"{t}\t{db(t)}", range(0, 361, 2)), {}),
    "decimal commas": (table("Theta [°];Gain [dB]", lambda t: f"{t};{db(t)}".replace(".", ",")), {}),
    "radians": (table('"Theta [rad]","dB(GainTotal) []"', lambda t: f"{np.radians(t)},{db(t)}"), {}),
    "power": (table('"Theta [deg]","GainTotal []"', lambda t: f"{t},{field(t) ** 2}"), {}),
    "field": (table('"Theta [deg]","mag(rETheta) [mV]"', lambda t: f"{t},{900 * field(t)}"), {}),
    "parts": (
        table("Theta [deg],re(rEPhi) [V],im(rEPhi) [V]", lambda t: f"{t},{-0.6 * field(t)},{0.8 * field(t)}"),
        {},
    ),
    "chosen column": (
        table("Theta [deg],dB(GainPhi) [],dB(GainTheta) []", lambda t: f"{t},-40,{db(t)}"),
        {"column": "GainTheta"},
    ),
    "hfss long": (HFSS_LONG, {"phi_deg": 90, "frequency_ghz": 3.5}),
    "hfss wide": (
        table(
            '"Theta [deg]",'
            + ",".join(f"\"dB(GainTotal) [] - Freq='3500MHz' Phi='{p}deg'\"" for p in (0, 90)),
            lambda t: f"{t},{db(t)},0",
        ),
        {"phi_deg": 0},
    ),
    "cst": (CST, {"phi_deg": 0}),
}


@pytest.fixture
def with_element(make_spec, tmp_path):
    def make(elements=1, **element):
        return make_spec(
            elements, BEAMS, array={"spacing_wavelengths": 0.5, "element": element}, folder=tmp_path
        )

    return make


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_same_pattern(with_element, tmp_path, name, encoding):
    text, keys = FILES[name]
    (tmp_path / "e.csv").write_text(text, encoding=encoding, newline="\r\n")
    spec = with_element(file="e.csv", **keys)
    (tmp_path / "e.csv").unlink()
    stored = Spec.model_validate(spec.model_dump(mode="json"))
    assert stored == spec
    np.testing.assert_allclose(
        gain_db(stored, np.ones((1, 1)), CHECKED, 3.5)[:, 0], db(CHECKED) - db(0), atol=0.005
    )


def test_the_opposite_cut_is_the_mirror_image(with_element, tmp_path):
    (tmp_path / "e.txt").write_text(CST)
    spec = with_element(file="e.txt", phi_deg=180)
    np.testing.assert_allclose(
        gain_db(spec, np.ones((1, 1)), CHECKED, 3.5)[:, 0], db(-CHECKED) - db(0), atol=0.005
    )


@pytest.mark.parametrize("origin", ["element", "array"])
def test_a_pattern_for_each_element(with_element, tmp_path, origin):
    def own(n, t):
        return field(t) * (1 + 0.1 * n) * np.exp(0.3j * n * np.cos(np.radians(t)))

    for n in range(3):
        rows = ["Phi [deg],Theta [deg],dB(GainTotal) [],mag(rETheta) [V],ang_deg(rETheta) [deg]"]
        for phi, sign in ((0, 1), (180, -1)):
            for t in range(0, 91, 2):
                placed = np.exp(1j * np.pi * (n + 2) * np.sin(np.radians(sign * t)) * (origin == "array"))
                value = sign * own(n, sign * t) * placed
                rows.append(f"{phi},{t},0,{abs(value)},{np.angle(value, deg=True)}")
        (tmp_path / f"{n}.csv").write_text("\n".join(rows))
    files, angles = [f"{n}.csv" for n in range(3)], np.append(CHECKED, -1)
    found = steering(with_element(3, file=files, phase_origin=origin), angles, 3.5)
    wanted = np.array(
        [own(n, angles) * np.exp(1j * np.pi * n * np.sin(np.radians(angles))) for n in range(3)]
    ).T
    np.testing.assert_allclose(found / found[:, :1], wanted / wanted[:, :1], atol=2e-3)
    assert np.mean(abs(found[2]) ** 2) == pytest.approx(1)
    with pytest.raises(ValueError, match="set phase_origin"):
        with_element(3, file=files)
    with pytest.raises(ValueError, match="3 patterns"):
        with_element(4, file=files, phase_origin=origin)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "no rows of numbers"),
        ("0,1\n2,3\n", {}, "needs a line of headings"),
        (PLAIN + "182\n", {}, "line 183 has 1 values"),
        (PLAIN.replace("\n0,", "\n0,x"), {}, "line 92 .* not a finite number"),
        (PLAIN + "10,-20\n", {}, "two different levels at 10°"),
        (PLAIN + "11,inf\n", {}, "line 183 has 'inf'"),
        (PLAIN.replace("\n-180,", "\n#DIV/0!,"), {}, "line 2 has '#DIV/0!'"),
        (table("theta,gain", lambda t: f"{t},{db(t)}"), {}, "if they are in dB"),
        (table("theta,dB", lambda t: f"{t},0", range(0, 91, 2)), {}, "covers 0° to 90°"),
        (table("theta,dB", lambda t: f"{t},0", range(-90, 91, 30)), {}, "at most 15° apart"),
        (table("theta,co dB,cross dB", lambda t: f"{t},0,0"), {}, "set `column` to one of co dB, cross dB"),
        (HFSS_LONG, {"phi_deg": 0}, "set `frequency_ghz` to one of 3.4, 3.5"),
        (CST, {}, "set `phi_deg` to one of 0, 90"),
        (CST, {"phi_deg": 45}, "nothing at phi_deg 45"),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_what_cannot_be_used_is_refused_by_name(with_element, tmp_path, text, keys, message):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(ValueError, match=f"e.csv: .*{message}"):
        with_element(file="e.csv", **keys)
