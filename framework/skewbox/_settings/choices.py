"""From what a configuration says of a part to a checked recipe for it."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from skewbox._base.errors import ConfigError, SkewboxError
from skewbox._settings.checks import checked, spelled, unknown
from skewbox._settings.config import Spec
from skewbox._settings.options import REQUIRED, options_of
from skewbox._settings.plugins import KINDS, Kind, Offer, failure, interface, load_class, offers

RULE = KINDS["rules"]


class RuleList(tuple["Choice", ...]):
    """The value of an option that holds rules."""


@dataclass(frozen=True)
class Choice:
    """A class with checked options, or an object of the user's that is used as it is."""

    noun: str
    name: str
    source: Any
    options: Mapping[str, Any] = field(default_factory=dict)

    def build(self) -> Any:
        """The part: a fresh instance, unless the user gave an object."""
        if not isinstance(self.source, type):
            return self.source
        options = {
            key: tuple(rule.build() for rule in value) if isinstance(value, RuleList) else value
            for key, value in self.options.items()
        }
        try:
            return self.source(**options)
        except ValueError as error:
            raise ConfigError(f"the {self.noun} {self.name!r}: {error}") from error
        except SkewboxError:
            raise
        except Exception as error:
            raise failure(f"the {self.noun} {self.name!r} cannot be made", error) from error


@dataclass
class Chooser:
    """Looks up the parts of one configuration, asking each hook at most once."""

    skip_rules: Iterable[str] = ()
    rule_options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    _offers: dict[Kind, dict[str, Offer]] = field(default_factory=dict)
    _rules_seen: set[str] = field(default_factory=set)

    def offered(self, kind: Kind) -> dict[str, Offer]:
        if kind not in self._offers:
            self._offers[kind] = offers(kind)
        return self._offers[kind]

    def offer(self, kind: Kind, name: str) -> Offer:
        offered = self.offered(kind)
        if (name := spelled(name, offered)) not in offered:
            raise unknown(kind.noun, name, offered)
        return offered[name]

    def part(self, kind: Kind, spec: Spec) -> Choice:
        """The recipe for one part."""
        name, source, options = self._split(kind, spec)
        if isinstance(source, str):
            source = load_class(kind, name, self.offer(kind, name))
        if kind is RULE:
            options |= self.rule_options.get(name, {})
        owner = f"the {kind.noun} {name!r}"
        if isinstance(source, type):
            return Choice(kind.noun, name, source, self._options(owner, source, options))
        if options:
            raise ConfigError(f"{owner} is an object: give its options to its constructor")
        return Choice(kind.noun, name, source)

    def rules(self, specs: Iterable[Spec]) -> RuleList:
        """The recipes for a list of rules, but for those skipped and composites left empty."""
        chosen = []
        for spec in specs:
            name, _, given = self._split(RULE, spec)
            self._rules_seen.add(name)
            if name not in self.skip_rules:
                choice = self.part(RULE, spec)
                lists = [key for key, value in choice.options.items() if type(value) is RuleList]
                if not any(given.get(key) and not choice.options[key] for key in lists):
                    chosen.append(choice)
        return RuleList(chosen)

    def check_rule_names(self) -> None:
        """Refuse to skip or to configure a rule that is neither installed nor listed."""
        for name in (*self.skip_rules, *self.rule_options):
            known = self._rules_seen | self.offered(RULE).keys()
            if name not in known:
                raise unknown(RULE.noun, name, known)

    def _split(self, kind: Kind, spec: Spec) -> tuple[str, Any, dict[str, Any]]:
        """A part's name; that name again, its class or the object; and its options."""
        options = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
        if "name" not in options:
            raise ConfigError(f"the table of a {kind.noun} needs a name: {reprlib.repr(spec)}")
        source = options.pop("name")
        if isinstance(source, Choice):
            return source.name, source.source, {**source.options, **options}
        if isinstance(source, str):
            name = spelled(source, self.offered(kind))
            return name, name, options
        cls = source if isinstance(source, type) else type(source)
        if not issubclass(cls, interface(kind)):
            raise ConfigError(
                f"the {kind.noun} must be a name, a table or an instance of {kind.interface}, "
                f"not {reprlib.repr(source)}"
            )
        return cls.__name__, source, options

    def _options(self, owner: str, part: type, given: Mapping[str, Any]) -> dict[str, Any]:
        known = options_of(part)
        options = {}
        for key, value in given.items():
            if key not in known:
                raise unknown("option", key, known, owner)
            what = f"option {key!r} of {owner}"
            if known[key].holds_rules and value is not None:
                options[key] = self.rules(checked(value, list[Any], what))
            else:
                options[key] = checked(value, known[key].annotation, what)
        for key, option in known.items():
            if option.default is REQUIRED and key not in options:
                raise ConfigError(f"{owner} needs the option {key!r}")
        return options
