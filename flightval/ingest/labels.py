"""Names and units as files spell them: "Accel (g)", "range_km", "ms-1"."""

import re
import unicodedata
from collections.abc import Iterable

from flightval.core.units import is_unit

# Full-width letters, digits and signs, as East Asian keyboards type them.
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}

_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})", re.DOTALL)
_AFTER_MARK = re.compile(r"(.+?)(?:, ?| / | in )(\S+)")
_TIME_WORD = r"(?:time|timestamp|datetime|epoch|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间)"
_PLAIN_TIME = re.compile(
    rf"(?:{_TIME_WORD}|t|ts|met|utc|gmt|date|datum|elapsed|seconds|secs?|millis|micros|uptime)"
)
_TIME_FILLER = re.compile(
    r"date|stamp|utc|gmt|gps|tai|tt|unix|posix|iso|local|flight|mission|elapsed|rel|relative|abs"
    r"|absolute|valid|sample|log|sys|system|boot|since|from|after|launch|start|of|day|in|sim|\d+"
)

# Lower-case spellings that mean one thing only.
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "s": "sec secs second seconds",
        "ms": "msec millis millisecond milliseconds",
        "us": "usec micros microsecond microseconds",
        "ns": "nsec nanos nanosecond nanoseconds",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "m": "meter meters metre metres",
        "km": "km kilometers kilometres",
        "ft": "ft feet",
        "deg": "deg degs degree degrees ° degrees_north degrees_east",
        "rad": "rad radian radians",
        "deg/s": "dps degps",
        "m/s": "mps ms-1 ms^-1",
        "m/s2": "mps2 ms-2 ms^-2 m/s/s",
        "ft/s": "ftps",
        "km/h": "kph kmh",
        "mi/h": "mph",
        "nmi/h": "kt kts knots",
        "rpm": "rpm",
        "Hz": "hz hertz",
        "Pa": "pascal pascals",
        "hPa": "hpa",
        "kPa": "kpa",
        "mbar": "mbar millibar millibars",
        "psi": "psi",
        "deg_C": "celsius degc deg_c °c",
        "deg_F": "fahrenheit degf deg_f °f",
        "K": "kelvin",
        "V": "volt volts",
        "mV": "millivolts",
        "A": "amps amperes",
        "mA": "milliamps",
        "N": "newton newtons",
        "lbf": "lbf",
        "kgf": "kgf",
        "kg": "kg",
        "g": "gram grams",
        "mg": "milligram milligrams",
        "C": "coulomb",
        "G": "gauss",
        "mG": "milligauss",
        "uT": "microtesla microteslas",
        "nT": "nanotesla nanoteslas",
        "count": "count counts cnt cnts lsb dn",
        "%": "percent pct",
    }.items()
    for spelling in spellings.split()
}
# Spellings whose meaning depends on what is measured. To astropy "g" is a gram, "Gs" a
# gigasecond, "C" a coulomb and "mb" a millibarn.
_BY_SUBJECT = (
    (r"acc|^a_?[xyz]\b|load|g.?force", {"g": "g0", "gs": "g0", "g's": "g0", "mg": "mg0"}),
    (r"mag|field|^b_?[xyz]?\b", {"g": "G", "gs": "G", "mg": "mG", "ut": "uT", "nt": "nT"}),
    (r"mass|weight", {"g": "g", "mg": "mg"}),
    (r"temp|^t\d*\b", {"c": "deg_C", "f": "deg_F"}),
    (r"press|baro", {"mb": "mbar", "pa": "Pa"}),
    (r"torque|moment", {"nm": "N m"}),
    (r"vel|speed", {"ms": "m/s", "fps": "ft/s"}),
)
_AMBIGUOUS = {"g", "G", "gs", "Gs", "mg", "C", "F", "mb", "a", "t", "u", "b", "R", "D", "P", "L"}
_UNMISTAKABLE = {"G": "gauss", "g": "gram", "mg": "milligram", "C": "coulomb", "ms": "msec"}
_SHORT_SUFFIXES = {"m", "mm", "cm", "nT", "uT", "Pa", "V", "mV", "mA"}
_NO_WORD_ENDING = {"count", "cnt", "dn", "day", "days", "hour", "minute", "second", "hr", "kt"}
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}


def tidy(text: str) -> str:
    """Text with one blank between words, and none of the characters that cannot be seen."""
    seen = "".join(c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) != "Cf")
    return " ".join(seen.translate(NARROW).split())


def file_unit(written: object, subject: str = "") -> str | None:
    """A unit that core.units can parse, or None if the file's text is not surely one."""
    if not isinstance(written, str):
        return None
    text = unicodedata.normalize("NFKC", tidy(written).replace("º", "°")).strip("()[]{} ")
    text = text.replace("μ", "u").replace("−", "-").replace("**", "^")
    text = re.sub(r"(?i)[- ](agl|asl|msl)$", "", text)
    text = re.sub(r"(?i)^(?:deg(?:rees?)?|°)[ _]?([cf])$", r"deg\1", text)
    for pattern, meanings in _BY_SUBJECT:
        if text.lower() in meanings and re.search(pattern, subject.lower()):
            return meanings[text.lower()]
    if text.lower() in _SPELLINGS:
        return _SPELLINGS[text.lower()]
    if not text or len(text) > 40 or text in _AMBIGUOUS:
        return None
    if text.isupper() and re.fullmatch(r"(M|KM|FT|DEG|RAD)(/S(EC)?\^?2?)?|S|MS|US", text):
        text = text.lower()
    text = re.sub(r"[A-Za-z]+|°(?![CF])", lambda w: _SPELLINGS.get(w[0].lower(), w[0]), text)
    return text if is_unit(text) else None


def split_label(label: str) -> tuple[str, str | None]:
    """The name and the unit in a column's heading. A unit in brackets leaves the name."""
    label = re.sub(r"^'(?=[-=+@])", "", tidy(label))
    match = _BRACKETED.fullmatch(label.rstrip(".")) or _AFTER_MARK.fullmatch(label)
    if match and match[1]:
        inside = next(each for each in match.groups()[1:] if each is not None)
        unit = None if inside.isdecimal() else file_unit(inside, match[1])
        if unit or inside.strip() in ("", "-"):
            return match[1], unit or ""
    return label, _suffix_unit(label)


def join_label(name: str, unit: str | None) -> str:
    """A heading that `split_label` takes apart again, and no spreadsheet takes as a formula."""
    name = f"'{name}" if name[:1] in "=+-@" else name
    return name if unit is None else f"{name} ({_UNMISTAKABLE.get(unit, unit)})"


def _suffix_unit(name: str) -> str | None:
    """The unit that ends a name such as "rate_deg_per_s", where nothing else can be meant."""
    words = re.split(r"[_ ]", name)
    if is_time_name(name):
        ending = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).replace(" ", "_").split("_")[-1].lower()
        unit = _SPELLINGS.get(ending, ending)
        return unit if unit in _TIME_UNITS and ending != "day" else None
    rate = re.search(r"_([A-Za-z]+)_(?:per_)?(?:s|sec|second)(2|_squared)?$", name)
    if rate:
        above = file_unit(rate[1])
        return (
            f"{above}/s{'2' * bool(rate[2])}" if above in ("m", "km", "ft", "deg", "rad") else None
        )
    last, subject = words[-1], " ".join(words[:-1])
    if not subject or subject.endswith(" per") or last.lower() in _NO_WORD_ENDING:
        return None
    if last.lower() == "psi" and re.search(r"yaw|angle|euler|heading|attitude", subject.lower()):
        return None  # the Greek letter
    if last == "N" and re.search(r"force|thrust|tension|load|^f[ xyz]*$", subject.lower()):
        return "N"
    by_subject = any(last.lower() in m and re.search(p, subject.lower()) for p, m in _BY_SUBJECT)
    if by_subject or last in _SHORT_SUFFIXES or last.lower() in _SPELLINGS:
        return file_unit(last, subject)
    return None


def time_rank(name: str) -> int:
    """How surely a name is that of a time: 3 for "Time", 2 for "gps_time_ms", 1 at a stretch."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[/.](?=\w)", name)[-1])
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", spaced).lower())
    rest = [w for w in words[1:] if _SPELLINGS.get(w, w) not in _TIME_UNITS]
    if words and _PLAIN_TIME.fullmatch(words[0]) and not rest:
        return 3
    if re.fullmatch(r"(?:t|(?i:time))\d", name):  # "T2" is more often a temperature
        return 2
    others = [word for word in words[:1] + rest if not re.fullmatch(_TIME_WORD, word)]
    if len(others) == len(words[:1] + rest):
        return 2 * bool(
            re.fullmatch(r"(unix|gps|utc|run)(time|sec|secs|seconds)?|m?jd", "".join(others))
        )
    return 2 if all(_TIME_FILLER.fullmatch(word) for word in others) else 1


def is_time_name(name: str) -> bool:
    """Whether a name is that of a time."""
    return time_rank(name) >= 2


def seconds_in(unit: str | None) -> float | None:
    """How many seconds a unit of time is; None for any other unit."""
    return _TIME_UNITS.get(unit or "")


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with "_2", "_3" after those that repeat."""
    wanted = list(names)
    taken, result, last = set(wanted), [], dict[str, int]()
    for name in wanted:
        new = name
        if name in last:
            while new in taken:
                last[name] += 1
                new = f"{name}_{last[name]}"
        last.setdefault(name, 1)
        taken.add(new)
        result.append(new)
    return result
