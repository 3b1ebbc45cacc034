"""What a column holds, from its heading."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache

from bfnflow.spec.patterns.sheet import number

DIPOLE_DBI = 2.15
GHZ = {"ghz": 1.0, "mhz": 1e-3, "khz": 1e-6, "hz": 1e-9}


@cache
def _regex(pattern: str) -> re.Pattern[str]:
    """`<` and `>` stand for the edges of a word, which digits and underscores do not continue."""
    pattern = re.sub(r"(?<!\?)<", "(?<![a-z])", pattern).replace(">", "(?![a-z])")
    return re.compile(pattern, re.IGNORECASE)


_NUMBER = r"[-+]?\d{0,15}[.,]?\d{1,20}(?:e[-+]?\d{1,3})?"
_AXES = {
    "theta": "theta|θ",
    "phi": "phi|φ",
    "azimuth": "az(?:im(?:uth?)?)?",
    "elevation": "el(?:ev(?:ation)?)?",
    "frequency": "f(?:req(?:uenc[yi]|uenz)?)?",
}
_ANY_AXIS = "|".join(_AXES.values())
_ANGLE_WORDS = "angle|ang|winkel|position|pos|rotation|turntable|scan|deg(?:rees?)?"
NAMES_AN_ANGLE = _regex(rf"<(?:theta|θ|phi|φ|{_AXES['azimuth']}|{_AXES['elevation']}|{_ANGLE_WORDS})")
_AXIS = _regex(rf"(?:(?:{_ANGLE_WORDS}|cut)[\s_]*)*({_ANY_AXIS})(?:deg|rad|angle|[gmk]?hz)?(?![a-z\d])")
_ANGLE = _regex(rf"(?:{_ANGLE_WORDS})(?:deg|rad)?>")
_SWEEP_UNIT = _regex(r"[gmk]?hz|<rad(?:ians?)?>|deg|°|<grad>")
# HFSS puts the other variables of a sweep in the heading: dB(GainTotal) [] - Freq='3.5GHz' Phi='0deg'
_SETTING = _regex(
    rf"<({_ANY_AXIS})\s*=\s*'?({_NUMBER})\s*([gmk]?hz|deg\w*|°|rad\w*)?'?|(?<![\d.,])()({_NUMBER})\s*([gmk]?hz)"
)
_SETTING_LINE = _regex(
    rf"({_ANY_AXIS})\s*(?:[\[(](\w+|°)[\])])?[\s:=,;\"]+({_NUMBER})[\s,;\"]*([gmk]?hz|deg\w*|°|rad\w*)?[\s,;\"]*"
)

_PHASE = _regex(r"phase|<c?ang(?:le)?(?:[ _]deg|[ _]rad)?(?:_val)?\s*\((?!deg|rad|°)|<arg>|<ph[as]?>")
_REAL = re.compile(r"(?i:real(?!i[sz])(?: part)?)|(?<![A-Za-z])(?:[Rr]e(?![a-z])|RE(?![A-Z]))")
_IMAGINARY = re.compile(r"(?i:imag(?:inary)?(?: part)?)|(?<![A-Za-z])(?:[Ii]m(?![a-z])|IM(?![A-Z]))")
_PARTS = {"imaginary": _IMAGINARY, "real": _REAL}
_NO_PATTERN = _regex(r"(?<![a-z]{2})ratio|axial|polari[sz]ationratio|efficien|vswr|<xpd>|<ar>|<s\(?1,?1>")
_COMPONENTS = {
    "rhcp": r"rhcp?|<rcp>|\(right\)|right.?hand(?:ed)?",
    "lhcp": r"lhcp?|<lcp>|\(left\)|left.?hand(?:ed)?",
    "cross": r"cross|<x.?pol|<cx>|<xp>",
    "co": r"co.?pol|<co>",
    "horizontal": r"l3x|\(horiz\)|<h(?:or\w*)?.?pol",
    "vertical": r"l3y|\(verti\)|<v(?:er\w*)?.?pol",
    "azimuthal": r"\(azimu\)",
    "elevational": r"\(eleva\)",
    "theta": r"(?:theta|θ)(?![ _]?\d+$|\d)|<eth>",
    "phi": r"(?:phi|φ)(?![ _]?\d+$|\d)|<eph>",
    "total": r"total|<e?tot>|(?<=abs\()(?=(?:dir\.?|gain|grlz|realized gain|e|h|p)\))",
    **{axis: rf"(?:(?<=re)|(?<=gain)|(?<=dir)|<e){axis}>" for axis in "xyz"},
}
_QUANTITIES = {
    "realised gain": r"reali[sz]ed.?gain|grlz",
    "directivity": r"directivity|<dir(?!ection)",
    "gain": "gain",
    "power": r"power|\(p\)|<rssi>",
    "field": r"(?<!far)(?<!far.)field|<r?e(?=theta|phi|total|[lr]hcp|l3|[xyz]>|th>|ph>|[θφ])|<r?e(?![a-z\d])",
}
_AMPLITUDE = _regex(r"amp(?:l(?:itude)?)?>|mag(?:nitude)?|<abs>|<s\(?2,?1\)?")
_LOSS = _regex(r"atten(?:uation)?|<loss>")
_LEVEL = _regex(r"normali[sz]ed?|<norm>|level|pattern")
_FILLER = _regex(r"pol(?:ar(?:i[sz]ation)?)?>|<in>|<lin(?:ear)?>|<log>|component")
_PREFIXES_DB = {"": 0, "k": 30, "m": -30, "u": -60, "μ": -60, "n": -90, "p": -120}
_ABSOLUTE = r"([kmuμnp]?)(v|w|a(?=/m|_per))(?:olts?|atts?)?(?:/m|_per_meter)?(?:\^?2|/sr)?"
_DECIBELS = _regex(
    rf"db(10|20)?(?:(i[cl]?|d|m)>|\s*\(?{_ABSOLUTE}>\)?)?|(10|20)\s*\*?\s*log(?:10)?|log.?mag\w*"
)
_LINEAR_UNIT = _regex(rf"[\[(]\s*{_ABSOLUTE}\s*[\])]|[\s_/]{_ABSOLUTE}$")
_PLAIN_UNIT = _regex(r"|-|\d+|lin(?:ear)?\.?|abs|a\.?u\.?|ratio|none|norm\w*|rel\w*")
UNIT = _regex(rf"[\[(]?\s*(?:|-|°|deg\w*\.?|rad\w*|[gmk]?hz|db[\w/()]*|lin\w*|{_ABSOLUTE})\s*[\])]?")


@dataclass(frozen=True)
class Scale:
    """How a column's numbers become dBi, dBV or dBm."""

    decibels: bool | None
    """None if the heading does not say."""
    factor: float | None
    """Multiplies a number in dB, or the logarithm of a linear one."""
    offset_db: float = 0
    unit: str = ""


@dataclass(frozen=True)
class Heading:
    """A column's heading, taken apart."""

    text: str
    name: str
    """The text without its settings."""
    settings: dict[str, float]
    """The angles in degrees, and the `frequency` in GHz, that it fixes."""
    role: str
    """An axis, `angle` for an unnamed one, `level`, `phase`, `real`, `imaginary`, `other` or `unknown`."""
    component: str
    quantity: str
    source: str
    """What is left of the text: it tells one element or variant from another."""

    @property
    def sweep_unit(self) -> str:
        """Of an angle, a phase or a frequency: `deg`, `rad`, a key of `GHZ`, or empty."""
        found = _SWEEP_UNIT.findall(self.name.partition("] - ")[0])
        unit = found[-1].lower() if found else ""
        return unit if unit in (*GHZ, "") else "rad" if unit.startswith("rad") else "deg"

    @property
    def normalised(self) -> bool:
        return "norm" in self.name.lower()

    def scale(self) -> Scale:
        quantity = self.quantity
        text = self.name.partition("] - ")[0] + "]" * ("] - " in self.name)
        linear, decibels = _linear_unit(text), list(_DECIBELS.finditer(text))
        squared = quantity not in ("field", "")
        if decibels:
            stated = next((int(each[1] or each[5]) for each in decibels if each[1] or each[5]), None)
            factor = (10 if squared else 20) / stated if stated and quantity else 1
            unit = next((each for each in decibels if each[2] or each[4]), decibels[0])
            offset = DIPOLE_DBI * ((unit[2] or "").lower() == "d")
            if absolute := (unit[3], unit[4]) if unit[4] else linear:
                offset = _offset_db(*absolute)
            return Scale(True, -factor if _LOSS.search(text) else factor, offset, unit[0].strip())
        if linear:
            return Scale(False, 10 if linear[1].lower() == "w" else 20, _offset_db(*linear), "".join(linear))
        if (other := re.search(r"\[([^][]*)\]$", text)) and not _PLAIN_UNIT.fullmatch(other[1]):
            raise ValueError(f"has the unit {other[1][:20]!r} under {self.text[:80]!r}, which is not known")
        if self.role in _PARTS:
            return Scale(False, 20)
        amplitude = quantity == "field" or _AMPLITUDE.search(text)
        said = re.search("(?<![a-z])lin", text, re.IGNORECASE)
        return Scale(False if said else None, 10 if squared else 20 if amplitude else None)


@lru_cache(4096)
def parse_heading(text: str) -> Heading:
    text = _tidy(" ".join(text.split())[:300])
    settings = dict(_setting(*(found[:3] if found[0] else found[3:])) for found in _SETTING.findall(text))
    name = re.sub(r"\(\s*\)", "", _SETTING.sub("", text)).strip(" -@,_")
    head, bracket, variant = name.partition("] - ")
    head += bracket[:1]
    role = _role(head, bool(settings)) if text else "other"
    rest = _PARTS[role].sub(" ", head, 1) if role in _PARTS else head
    component = next((key for key, each in _COMPONENTS.items() if _regex(each).search(rest)), "")
    quantity = _quantity(rest)
    rest = re.sub(r"\[\D*?\]", " ", rest)
    known = [_PHASE, _DECIBELS, _LINEAR_UNIT, *map(_regex, _QUANTITIES.values())]
    known += [_regex(_COMPONENTS[component])] if component else []
    known += [_AMPLITUDE, _LOSS, _LEVEL, _FILLER, _regex(r"<deg(?:rees?)?>|<rad(?:ians?)?>")]
    used = {index for pattern in known for found in pattern.finditer(rest) for index in range(*found.span())}
    source = "".join(each for index, each in enumerate(rest) if index not in used and each.isalnum()).lower()
    return Heading(text, name, settings, role, component, quantity, source + variant.strip())


def parse_setting(line: str) -> tuple[str, float] | None:
    """From a line such as `Frequency: 3500 MHz` or `Phi = 90`."""
    found = _SETTING_LINE.fullmatch(line.rstrip(",;")[:200])
    return _setting(found[1], found[3], found[4] or found[2] or "") if found else None


def likely_frequency_unit(value: float) -> str:
    """For a frequency that has none. The units' ranges do not overlap from 0.3 GHz to 200 GHz."""
    return "ghz" if value < 200 else "mhz" if value < 2e5 else "khz" if value < 2e8 else "hz"


def _setting(key: str, text: str, unit: str) -> tuple[str, float]:
    axis, value, unit = _axis(key) if key else "frequency", number(text), unit.lower()
    if axis == "frequency":
        return axis, value * GHZ.get(unit, GHZ[likely_frequency_unit(value)])
    return axis, math.degrees(value) if unit.startswith("rad") else value


def _axis(word: str) -> str:
    return next(axis for axis, pattern in _AXES.items() if _regex(pattern).fullmatch(word))


def _tidy(text: str) -> str:
    """CST pads its brackets with spaces."""
    return re.sub(r"(?<=[\[(]) | (?=[\])])", "", text)


def _role(text: str, has_settings: bool) -> str:
    if _NO_PATTERN.search(text):
        return "other"
    for role, pattern in (("phase", _PHASE), *_PARTS.items()):
        if pattern.search(text):
            return role
    if _quantity(text) or any(each.search(text) for each in (_DECIBELS, _LINEAR_UNIT, _AMPLITUDE)):
        return "level"
    if _LEVEL.search(text) or _LOSS.search(text):
        return "level"
    if axis := _AXIS.match(text):
        return _axis(axis[1])
    if _ANGLE.match(text):
        return "angle"
    named = has_settings or any(_regex(each).search(text) for each in _COMPONENTS.values())
    return "level" if named else "unknown"


def _linear_unit(text: str) -> tuple[str, str] | None:
    """The prefix and the symbol. In `Gain V` the last letter is not a unit."""
    found = _LINEAR_UNIT.search(text)
    if not found or re.search(r"gain|dir", text, re.IGNORECASE):
        return None
    return (found[1], found[2]) if found[2] else (found[3], found[4])


def _quantity(text: str) -> str:
    if named := next((key for key, each in _QUANTITIES.items() if _regex(each).search(text)), ""):
        return named
    for found in _DECIBELS.finditer(text):
        if unit := (found[2] or found[4] or "").lower():
            return "power" if unit in ("m", "w") else "field" if unit in ("v", "a") else "gain"
    linear = _linear_unit(text)
    return "" if not linear else "power" if linear[1].lower() == "w" else "field"


def _offset_db(prefix: str, symbol: str) -> float:
    """To dBV or dBm. A magnetic far field is turned into the electric one. V/m is taken to be at 1 m."""
    step = _PREFIXES_DB[prefix.lower()]
    return {"w": step + 30, "v": 2 * step, "a": 2 * step + 20 * math.log10(376.73)}[symbol.lower()]
