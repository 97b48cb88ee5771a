"""What a run gives back. `as_dict` is the content of results.json."""

from dataclasses import dataclass, field, fields
from typing import Any

from flightval.core.errors import Problem
from flightval.core.lineage import Origin
from flightval.core.plain import plain
from flightval.core.steps import Outputs
from flightval.core.values import Category, Estimate, Modes, Series, Value
from flightval.study.figures import Drawing
from flightval.study.file import Kind
from flightval.study.outcome import Failure
from flightval.validation.comparison import Curves, Distributions, Line
from flightval.validation.hierarchy import Leaf, Node, Rank, count, grow, roll_up
from flightval.validation.maps import ValidityMap
from flightval.validation.ranking import Contender, Ranking, rank
from flightval.validation.verdicts import Item, Verdict

SCHEMA = 1
RESULTS = "results.json"

_MOST_NUMBERS = 200  # a larger array is listed by its shape only


@dataclass(frozen=True)
class ClaimResult:
    """One claim, judged. `message` says why it has no items, if it has none."""

    name: str
    kind: Kind
    model: str
    under: str
    verdict: Verdict
    required: bool
    expected: tuple[Verdict, ...]
    evidence: Origin | None = None
    rank: Rank | None = None
    prediction: str | None = None
    referent: str | None = None
    metric: str | None = None
    tolerance: str | None = None
    reason: str = ""
    message: str = ""
    items: tuple[Item, ...] = ()
    unseen: tuple[Line, ...] = ()
    left_out: tuple[str, ...] = ()
    span_s: tuple[float, float] | None = None
    assumptions: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    inputs_without_sigma: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    curves: Curves | None = field(default=None, repr=False, compare=False)
    distributions: Distributions | None = field(default=None, repr=False, compare=False)
    record: Series | None = field(default=None, repr=False, compare=False)  # behind measured modes

    @property
    def as_expected(self) -> bool:
        """What --check asks."""
        return self.verdict in self.expected

    @property
    def counts(self) -> dict[Verdict, int]:
        """Of its items' verdicts."""
        return count(item.verdict for item in self.items)

    @property
    def leaf(self) -> Leaf:
        """Its place in the hierarchy."""
        path = (self.model, *filter(None, self.under.split(" / ")))
        verdicts = tuple(item.verdict for item in self.items)
        return Leaf(self.name, path, self.verdict, verdicts, self.required, self.rank)

    def as_dict(self) -> dict[str, Any]:
        """All but what only the report draws."""
        kept = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        return kept | {"as_expected": self.as_expected}


@dataclass(frozen=True)
class Finding:
    """A problem, and the part of the study that met it."""

    where: str
    kind: str
    count: int
    message: str


@dataclass(frozen=True)
class Results:
    """A whole run. `values` holds the outputs of each data table, step and fit, by name."""

    title: str
    description: str
    claims: tuple[ClaimResult, ...]
    maps: tuple[ValidityMap, ...]
    values: dict[str, Outputs] = field(repr=False)
    failures: tuple[Failure, ...]
    problems: tuple[Finding, ...]
    provenance: dict[str, Any] = field(repr=False)
    drawings: tuple[Drawing, ...] = field(repr=False, default=())

    def _leaves(self, *, validation: bool) -> list[Leaf]:
        return [each.leaf for each in self.claims if (each.kind == "validation") == validation]

    @property
    def trees(self) -> tuple[Node, ...]:
        """The validation hierarchy of each model."""
        return grow(self._leaves(validation=True))

    @property
    def agreement(self) -> tuple[Node, ...]:
        """The same for verifications and comparisons, which are no evidence of validity."""
        return grow(self._leaves(validation=False))

    @property
    def rankings(self) -> tuple[Ranking, ...]:
        """Models that were scored on the same evidence, best first."""
        return rank(
            Contender(c.model, c.name, c.verdict, str(c.referent), str(c.metric), c.items)
            for c in self.claims
        )

    @property
    def verdict(self) -> Verdict:
        """The worst required validation. A study with none is judged by its other claims."""
        return roll_up(self._leaves(validation=True) or self._leaves(validation=False))

    def as_dict(self) -> dict[str, Any]:
        """As plain data."""
        outputs = (value for node in self.values.values() for value in node.values())
        return plain(
            {
                "schema": SCHEMA,
                "title": self.title,
                "description": self.description,
                "verdict": self.verdict,
                "claims": self.claims,
                "trees": self.trees,
                "agreement": self.agreement,
                "rankings": self.rankings,
                "maps": self.maps,
                "failures": self.failures,
                "problems": self.problems,
                "values": {value.name: _summary(value) for value in outputs},
                "provenance": self.provenance,
            }
        )


def _summary(value: Value) -> dict[str, Any]:
    summary: dict[str, Any] = {"kind": type(value).__name__, "origin": value.origin}
    if isinstance(value, Series):
        span_s = value.span_s if len(value) else None
        summary |= {"unit": value.unit, "shape": value.values.shape, "span_s": span_s}
    elif isinstance(value, Estimate):
        summary |= {"unit": value.unit, "shape": value.value.shape}
        if value.value.size <= _MOST_NUMBERS:
            summary |= {"value": value.value, "sigma": value.sigma}
            summary |= {"labels": value.labels} if value.value.ndim else {}
    elif isinstance(value, Modes):
        summary |= {"unit": value.unit, "frame": value.frame, "modes": value.modes}
    elif isinstance(value, Category):
        summary |= {"outcome": value.outcome}
    return summary
