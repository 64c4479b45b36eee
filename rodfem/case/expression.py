"""Parsing "D/2 + 3 mm" into operations for a stack. Nothing is ever handed to `eval`."""

import re
from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import dropwhile
from typing import Any, NamedTuple

from rodfem.case.quantity import FUNCTIONS, TAKES_RADIANS, Quantity
from rodfem.errors import CaseError, shorten, suggest
from rodfem.exchange.text import PLAIN_CHARACTERS
from rodfem.limits import MAX_EXPRESSION_CHARACTERS, MAX_EXPRESSION_DEPTH
from rodfem.units import COMMON_UNITS, DEGREES, NUMBER, find_unit

# ("value", Quantity), ("name", str), ("call", (name, arguments)), ("negate", None), or
# (operator, whether it stands inside sin, cos or tan).
Operation = tuple[str, Any]


class Expression(NamedTuple):
    text: str  # for messages, and to write the case out again
    operations: tuple[Operation, ...]
    names: frozenset[str]  # the parameters in it
    has_mixed_number: bool = False  # one with no unit, which could be taken for a subtraction

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return repr(self.text)


_TOKEN = re.compile(
    r"(\s*)(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*|°)|(\*\*|\S))"
)
_SYMBOLS = str.maketrans({"·": "*", "⋅": "*", "×": "*", "²": "^2", "³": "^3", "⁴": "^4", "º": "°"})
# As on a drawing or in a handbook, before a unit: "4-1/2 in", "1 1/4 in", "11.5*10^6 psi".
_MIXED = re.compile(r"(?<![\w.^])([0-9]+)[ -]([0-9]+)/([1-9][0-9]*)(?=\s*[^\W\deE])")
# With no unit it must be a whole term, and a proper fraction.
_BARE_MIXED = re.compile(
    r"((?:^|[(,+])\s*[-+]?)([0-9]+)[ -]([0-9]+)/([1-9][0-9]*)(?=\s*(?:$|[),])|\s+[-+])"
)
_FRACTIONS = {"½": "1/2", "¼": "1/4", "¾": "3/4", "⅛": "1/8", "⅜": "3/8", "⅝": "5/8", "⅞": "7/8"}
_FRACTION_SIGN = re.compile(rf"(?:(?<=[0-9])[ -]?)?([{''.join(_FRACTIONS)}])")
_POWER_OF_TEN = re.compile(r"(?<![\w.^/])([0-9.]+)\s*\*\s*10\^([-+]?[0-9]+)(?=\s*[^\W\d])")
# A pound beside a length, as in in-lb or lb/in, is a force; in lb/in^3 or lb*in^2 it is a mass.
_POUND_MASS = re.compile(r"\blb[sm]?[-*. ](in|ft)(?:\^|\*\*)?2\b")
_POUNDS = re.compile(
    r"(?:(?<=in[-*. ])|(?<=ft[-*. ])|(?<=inch[-*. ]))(lb|oz)s?\b"
    r"|\b(lb|oz)s?(?=[-*./ ](?:in|inch|ft)\b(?!\^[23]|\*\*[23]))|\b(lb)s?(?=/(?:in|ft)(?:\^|\*\*)2)"
)
_TRADE_SPELLINGS = [
    (re.compile(r'(?<=[0-9]) ?["″]'), " in"),
    (re.compile(r"(?<=[0-9 /-])(in|ft)\.(?![\w.])"), r"\1"),
    (re.compile(r"(?<=[0-9]) ?r/min\b(?!\s*\()"), " rpm"),
    (re.compile(r"(?<=[0-9 ])kg-([cm]?m)\b(?![\^*])"), r"kgf*\1"),
]
_DEGREES = re.compile(r"(?:°|\bdeg )([CFС])\b")
_PER_DEGREE = re.compile(rf"(?<=[0-9.])\s+(?:1/|per )(?=\s*(?:{'|'.join(DEGREES)})\b)")
_PLAIN_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+[ -])?[0-9]+/[0-9]+|[0-9.]+(?:(?:[eE]|\s*\*\s*10\^)[-+]?[0-9]+)?)"
)
_COMMA = "has a decimal comma or a thousands comma. Write 3.5 for a fraction, 1500 for thousands."


def parse(text: str, names: Container[str]) -> Expression:
    """`names` are the parameters; they decide whether the n in "10 mm / n" is a unit."""
    if len(text) > MAX_EXPRESSION_CHARACTERS:
        raise CaseError(
            f"is longer than the limit of {MAX_EXPRESSION_CHARACTERS:,} characters. "
            "Move pieces of it to [parameters]."
        )
    return _parse(text, frozenset(name for _, _, name, _ in _tokens(text) if name in names))


def is_plain_number(text: str) -> bool:
    return _PLAIN_NUMBER.fullmatch(_spelled_out(text).strip()) is not None


def unit_of(text: str, names: Container[str] = ()) -> str:
    """The "psi" of "30e6 psi". Empty unless `text` is one number with a unit."""
    try:
        operations = [x for x in parse(text, names).operations if x[0] != "negate"]
    except CaseError:
        return ""
    if len(operations) > 1 or operations[0][0] != "value" or "(" in text:
        return ""
    unit = dropwhile(lambda token: not token[2], _tokens(text))
    return "".join(map("".join, unit)).strip()


def with_shared_unit(entries: Sequence[Any]) -> list[Any]:
    """A unit on the last serves the plain numbers before it, as in "2, 3, 4 in"."""
    unit = unit_of(str(entries[-1])) if len(entries) else ""
    return [f"{x} {unit}" if unit and is_plain_number(str(x)) else x for x in entries]


def _spelled_out(text: str) -> str:
    text = text.translate(PLAIN_CHARACTERS).translate(_SYMBOLS)
    text = _FRACTION_SIGN.sub(lambda x: f" {_FRACTIONS[x[1]]}", text)
    for spelling, usual in _TRADE_SPELLINGS:
        text = spelling.sub(usual, text)
    return text


def _as_decimal(mixed: re.Match[str]) -> str:
    before, whole, over, under = mixed.groups()
    is_proper = float(over) < float(under)
    return f"{before}{float(whole) + float(over) / float(under)!r}" if is_proper else mixed[0]


@lru_cache(maxsize=1024)
def _tokens(text: str) -> list[tuple[str, str, str, str]]:
    """Each is (space before, number, name, symbol); an empty one ends the list."""
    text = _POWER_OF_TEN.sub(r"\1e\2", _BARE_MIXED.sub(_as_decimal, _spelled_out(text)))
    text = _POUNDS.sub(r"\1\2\3f", _POUND_MASS.sub(r"pound*\1^2", text))
    text = _DEGREES.sub(lambda x: " degF" if x[1] == "F" else " degC", text)
    text = _PER_DEGREE.sub("/", text)
    text = _MIXED.sub(lambda x: repr(float(x[1]) + float(x[2]) / float(x[3])), text)
    return [*_TOKEN.findall(text), ("",) * 4]


@lru_cache(maxsize=1024)
def _parse(text: str, names: frozenset[str]) -> Expression:
    parser = _Parser(text, names)
    parser.sum()
    if any(parser.token):
        raise parser.unexpected()
    used = names.intersection(name for kind, name in parser.operations if kind == "name")
    found = _BARE_MIXED.finditer(_spelled_out(text))
    is_mixed = any(_as_decimal(x) != x[0] and f"{x[2]}-" in x[0] for x in found)
    return Expression(text, tuple(parser.operations), used, is_mixed)


class _Parser:
    def __init__(self, text: str, names: frozenset[str]) -> None:
        self.text, self.names, self.tokens = text, names, _tokens(text)
        self.at = self.depth = 0
        self.in_radians = False
        self.operations: list[Operation] = []

    @property
    def token(self) -> tuple[str, str, str, str]:
        return self.tokens[self.at]

    def take(self, *symbols: str) -> str:
        symbol = self.token[3]
        if symbol not in symbols:
            return ""
        self.at += 1
        return symbol

    def error(self, problem: str) -> CaseError:
        return CaseError(f'"{shorten(self.text)}" {problem}')

    def unexpected(self) -> CaseError:
        _, number, name, symbol = self.token
        if symbol == "," and re.search(r"\d,\d", self.text):
            return self.error(_COMMA)
        found = f"has an unexpected '{shorten(number or name or symbol)}'"
        return self.error(
            f"{found if any(self.token) else 'ends too early'}. Write a number with a unit, or "
            "arithmetic with + - * / ^ and brackets."
        )

    def sum(self) -> None:
        self.product()
        while symbol := self.take("+", "-"):
            self.product()
            self.operations.append((symbol, self.in_radians))

    def product(self) -> None:
        self.factor()
        while symbol := self.take("*", "/"):
            self.factor()
            self.operations.append((symbol, self.in_radians))

    def factor(self) -> None:
        self.depth += 1
        if self.depth > MAX_EXPRESSION_DEPTH:
            raise self.error(f"is nested past the limit of {MAX_EXPRESSION_DEPTH}. Simplify it.")
        if sign := self.take("+", "-"):
            self.factor()
            if sign == "-":
                self.operations.append(("negate", None))
        else:
            self.atom()
            if self.take("^", "**"):
                self.factor()
                self.operations.append(("^", self.in_radians))
        self.depth -= 1

    def atom(self) -> None:
        _, number, name, _ = self.token
        if number:
            self.at += 1
            self.operations.append(("value", self.measure(float(number))))
        elif name:
            self.at += 1
            if self.take("("):
                self.call(name)
            else:
                self.operations.append(("name", name))
        elif self.take("("):
            self.sum()
            self.close()
            if self.token[2]:
                self.operations += [("value", self.measure(1.0)), ("*", self.in_radians)]
        else:
            raise self.unexpected()

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def call(self, spelling: str) -> None:
        name = spelling.lower()
        if name not in FUNCTIONS:
            raise self.error(f"has no function '{shorten(name)}'. {suggest(name, FUNCTIONS)}")
        outside, self.in_radians = self.in_radians, name in TAKES_RADIANS
        count = 1
        self.sum()
        while self.take(","):
            self.sum()
            count += 1
        self.close()
        self.in_radians = outside
        wanted = FUNCTIONS[name].nin
        if count != wanted and not (name in ("min", "max") and count > 1):
            if count > wanted and re.search(r"\d,\d", self.text):
                raise self.error(_COMMA)
            raise self.error(f"gives {name} {count} arguments. Give it {wanted}.")
        self.operations.append(("call", (name, count)))

    def measure(self, value: float) -> Quantity:
        """`value` with the unit that follows it, if one does."""
        if self.is_fraction():
            value /= float(self.tokens[self.at + 1][1])
            self.at += 2
        is_per = self.token[3] == "/" and self.tokens[self.at + 1][2] in DEGREES.keys() - self.names
        if not (self.token[2] or is_per):
            return Quantity(value)
        self.at += is_per
        dimension, sign, weighed = NUMBER.dimension, -1 if is_per else 1, False
        while sign:
            name, power = self.unit_name()
            unit = find_unit(name)
            if unit is None or (name in self.names and name not in COMMON_UNITS):
                known = name in self.names or name == "pi"
                cure = f"To multiply, write *{name}." if known else suggest(name, COMMON_UNITS)
                raise self.error(f"has no unit '{shorten(name)}'. {cure}")
            weighed |= name.lower() == "lbs"
            value *= unit[0] ** (sign * power)
            dimension = tuple(i + sign * power * j for i, j in zip(dimension, unit[1], strict=True))
            sign = self.next_unit_sign()
        return Quantity(value, dimension if any(dimension) else None, slack=0, weighed=weighed)

    def is_fraction(self) -> bool:
        """As in "3/8 in", which is not 3 per 8 inches."""
        if self.token[3] != "/" or not self.tokens[self.at + 1][1]:
            return False
        starts_term = self.at < 2 or self.tokens[self.at - 2][3] not in ("/", "^", "**")
        divisor = float(self.tokens[self.at + 1][1])
        return starts_term and divisor != 0 and bool(self.tokens[self.at + 2][2])

    def unit_name(self) -> tuple[str, int]:
        name = self.token[2]
        self.at += 1
        if self.take("^", "**"):
            sign = -1 if self.take("-") else 1
            if not re.fullmatch(r"[0-9]", self.token[1]):
                raise self.unexpected()
            self.at += 1
            return name, sign * int(self.tokens[self.at - 1][1])
        if name[-1] in "234" and name[:-1] in COMMON_UNITS:
            return name[:-1], int(name[-1])
        return name, 1

    def next_unit_sign(self) -> int:
        """1 or -1 if another unit multiplies or divides this one, else 0."""
        space, _, name, symbol = self.token
        if name:
            return 1 if name in COMMON_UNITS and name not in self.names else 0
        if symbol not in ("*", "/", ".", "-"):
            return 0
        more_space, _, name, _ = self.tokens[self.at + 1]
        if not name or name == "pi" or self.tokens[self.at + 2][3] == "(":
            return 0
        tight = not space and not more_space and name in COMMON_UNITS
        if name in self.names and (not tight or symbol == "-"):
            return 0
        if symbol in ".-" and not tight:
            return 0
        self.at += 1
        return -1 if symbol == "/" else 1
