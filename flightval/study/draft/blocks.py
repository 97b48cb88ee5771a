"""The steps, claims and figures that a draft proposes for its files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import islice

import numpy as np

from flightval.core.documents import toml_value
from flightval.core.sampling import gaps
from flightval.core.units import converts
from flightval.study.draft.files import Drafted, comment, key, unique
from flightval.study.draft.sensors import SENSORS, Signal, words

_OSCILLATING = "force", "gyro", "angle"
_MOST_CLAIMS, _MOST_FIGURES = 12, 4
_MOST_SAMPLES = 4000  # to find modes in, so that a draft is quick
_MODEL_WORDS = r"sim|sims|simulat\w+|model\w*|pred|predict\w+|calc\w*|computed|theory|analysis"
_FILLERS = re.compile(rf"{_MODEL_WORDS}|meas|measured|flight|raw|est|obs|observed")


@dataclass(frozen=True)
class Block:
    """Tables that stand or fall together. `places` are their names in an error message."""

    places: tuple[str, ...]
    guess: str
    tables: str
    left_out: str = ""

    @property
    def text(self) -> str:
        """As TOML; if it was left out, as comments."""
        head = [comment(f"GUESS: {self.guess}.")] if self.guess else []
        if not self.left_out:
            return "\n".join([*head, self.tables])
        lines = (f"# {line}".rstrip() for line in self.tables.split("\n"))
        return "\n".join([*head, comment(f"Left out: {self.left_out}."), *lines])


def _figure(title: str, refs: Sequence[str], kind: str = "plot") -> str:
    lines = ["[[figure]]", f"title = {toml_value(title)}", f"values = [{', '.join(refs)}]"]
    return "\n".join(lines + [f'kind = "{kind}"'] * (kind != "plot"))


def _step(name: str, use: str, **refs: str) -> str:
    keys = (f"{each} = {value}" for each, value in refs.items())
    return "\n".join([f"[step.{key(name)}]", f'use = "{use}"', *keys])


def analyses(file: Drafted, taken: set[str]) -> Iterator[Block]:
    """What its sensors are usually flown for, and a look at their records."""

    def block(stem: str, use: str, guess: str, figure: tuple[str, ...], **refs: str) -> Block:
        name, (title, kind, *values) = unique(stem, taken), figure
        title = f"{file.name}: {title}"
        drawn = _figure(
            title, [v if v[0] == '"' else toml_value(f"{name}.{v}") for v in values], kind
        )
        tables = f"{_step(name, use, **refs)}\n\n{drawn}"
        return Block((f"step.{name}", f"figure {title!r}"), guess, tables)

    fields = [s for s in file.signals if s.sensor == "magnetometer" and len(s.columns) == 3]
    for field in fields[:1]:
        guess = f"{field.name!r} is a magnetometer on a spinning body"
        yield block(
            "spin", "magnetometer-spin", guess, ("spin", "plot", "rate"), field=file.ref(field)
        )
    radar = {kind: s for kind in ("range", "azimuth", "elevation") if (s := file.first(kind))}
    if len(radar) == 3:
        guess = f"{', '.join(repr(s.name) for s in radar.values())} track it from the ground"
        refs = {kind: file.ref(signal) for kind, signal in radar.items()}
        yield block("track", "radar-position", guess, ("trajectory", "trace", "position"), **refs)
    if image := next((each for each in file.signals if each.is_image), None):
        stars = block(
            "stars",
            "star-attitude",
            f"{image.name!r} shows stars",
            ("attitude", "plot", "attitude"),
            frames=file.ref(image),
            fov='"10 deg"',
        )
        yield replace(stars, left_out="give the field of view across the image, in `fov`")

    varying = [each for each in file.signals if each.varies and not each.columns[0].shape]
    unknown = varying[:1] if not any(each.sensor for each in varying) else []
    candidates = [*filter(None, map(file.first, _OSCILLATING)), *unknown]
    for signal, window in islice(((s, w) for s in candidates if (w := _swinging(file, s))), 1):
        guess = f"{signal.name!r} oscillates, and this window holds one phase of the motion"
        figure = f"spectrum of {signal.name}", "spectrum", file.ref(signal), "modes"
        found = block("modes", "modes", guess, figure, series=file.ref(signal), window=window)
        yield replace(found, tables=f"{found.tables}\nwindow = {window}")
    known = [first for sensor in SENSORS if (first := file.first(sensor.name))]
    for signal in (known or varying)[:_MOST_FIGURES]:
        title = f"{file.name}: {signal.name}"
        yield Block((f"figure {title!r}",), "", _figure(title, [file.ref(signal)]))


def mark_predictions(files: Sequence[Drafted]) -> None:
    """By origin or by name; or else the second of two files that hold the same at the same time."""
    if any(each.predicted for each in files):
        return
    for each in files:
        each.predicted = each.survey.origin in ("model", "published model")
        if len(files) > 1 and not each.predicted and _is_named_as_model(each):
            each.predicted = True
            each.guesses.append("it holds predictions, going by its name")
    if all(each.predicted for each in files):
        files[0].predicted = files[0].survey.origin != "flight"
    if len(files) == 2 and not any(each.predicted for each in files) and any(_pairs(*files)):
        measured, predicted = _pairs(*files)[0]
        a, b = measured.columns[0], predicted.columns[0]
        spans = [(each.start_s or 0.0, each.end_s or 0.0) for each in (a, b)]
        if a.start_utc == b.start_utc and max(s for s, _ in spans) < min(e for _, e in spans):
            files[1].predicted = True
            files[1].guesses.append("it holds predictions, being the second of two like files")


def _is_named_as_model(file: Drafted) -> bool:
    return any(re.fullmatch(_MODEL_WORDS, word) for word in words(file.path.stem))


def _bare(signal: Signal) -> str:
    return " ".join(word for word in words(signal.name) if not _FILLERS.fullmatch(word))


def _likeness(a: Signal, b: Signal) -> float:
    """Zero for two that cannot be the same quantity."""
    units_fit = None in (a.unit, b.unit) or converts(a.unit, b.unit)
    if not units_fit or len(a.columns) != len(b.columns) or not a.varies or a.is_image:
        return 0.0
    if _bare(a) == _bare(b):
        return 2.0
    alike = a.sensor is not None and a.sensor == b.sensor
    return 0.01 + SequenceMatcher(None, _bare(a), _bare(b)).ratio() if alike else 0.0


def _pairs(measured: Drafted, predicted: Drafted) -> list[tuple[Signal, Signal]]:
    if len(measured.signals) == len(predicted.signals) == 1:
        return [(measured.signals[0], predicted.signals[0])]
    pairs = []
    for own in measured.signals:
        best = max(predicted.signals, key=lambda other: _likeness(own, other), default=None)
        pairs += [(own, best)] if best and _likeness(own, best) else []
    # A prediction that has its namesake needs no second partner.
    named = {b.name for a, b in pairs if _bare(a) == _bare(b)}
    pairs = [(a, b) for a, b in pairs if _bare(a) == _bare(b) or b.name not in named]
    return sorted(pairs, key=lambda pair: pair[0].sensor is None)


def claims(measured: Drafted, predicted: Drafted, taken: set[str]) -> Iterator[Block]:
    """One for each quantity in both files; and for one that swings, one on its frequencies."""
    pairs = _pairs(measured, predicted)
    if left := pairs[_MOST_CLAIMS:]:
        predicted.guesses.append(f"{len(left)} more channels match, and got no claim")
    for a, b in pairs[:_MOST_CLAIMS]:
        a, b = _with_unit(measured, a, b.unit), _with_unit(predicted, b, a.unit)
        name = f"{a.name} of {measured.name}, by {predicted.name}"
        guess = f"{b.name!r} predicts {a.name!r}, on the same clock"
        claim = _claim(name, predicted.name, predicted.ref(b), measured.ref(a), "10 %")
        yield Block((f"claim {name!r}",), guess, claim)
        if a.sensor in (*_OSCILLATING, None) and (window := _swinging(measured, a)):
            steps = unique("measured modes", taken), unique("predicted modes", taken)
            refs = measured.ref(a), predicted.ref(b)
            tables = [
                _step(s, "modes", series=ref, window=window)
                for s, ref in zip(steps, refs, strict=True)
            ]
            name = f"Frequencies in {name}"
            tables.append(
                _claim(name, predicted.name, f'"{steps[1]}.modes"', f'"{steps[0]}.modes"', "5 %")
            )
            places = (*(f"step.{each}" for each in steps), f"claim {name!r}")
            guess = "it oscillates, so a small error in frequency spoils the rms above"
            yield Block(places, guess, "\n\n".join(tables))


def _with_unit(file: Drafted, signal: Signal, unit: str | None) -> Signal:
    """One that states no unit is taken to have that of its partner."""
    signal = next(each for each in file.signals if each.name == signal.name)
    if signal.unit is not None or unit is None or file.profile:
        return signal
    given = replace(signal, guessed_unit=unit)
    file.signals[file.signals.index(signal)] = given
    return given


def _swinging(file: Drafted, signal: Signal) -> str | None:
    """The window of the unbroken stretch that swings most, if one does so five times or more."""
    series = file.record[signal.columns[0].name]
    kept = np.flatnonzero(np.isfinite(series.values))
    kept = kept[np.argsort(series.time_s[kept], kind="stable")]
    best: tuple[float, str | None] = 0.0, None
    for run in np.split(kept, gaps(series.time_s[kept]) + 1):
        for part in np.array_split(run, -(-run.size // _MOST_SAMPLES) or 1):
            values, time_s = series.values[part].real, series.time_s[part]
            low, high = np.quantile(values, [0.25, 0.75]) if part.size else (0.0, 0.0)
            sides = (values > high)[(values > high) | (values < low)]
            # Noise turns at every other sample.
            if 10 <= np.count_nonzero(np.diff(sides)) <= sides.size / 3 and high - low > best[0]:
                best = high - low, toml_value([f"{each:.13g} s" for each in time_s[[0, -1]]])
    return best[1]


def _claim(name: str, model: str, prediction: str, referent: str, tolerance: str) -> str:
    return "\n".join(
        [
            "[[claim]]",
            f"name = {toml_value(name)}",
            f"model = {toml_value(model)}",
            f"prediction = {prediction}",
            f"referent = {referent}",
            f'tolerance = "{tolerance}"  # GUESS: set it from what the prediction is for',
            'reason = "A default, which nobody has chosen yet."',
        ]
    )
