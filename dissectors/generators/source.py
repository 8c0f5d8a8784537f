"""What the generators of program text share: indented lines, expressions and templates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar

from dissectors.expressions import CONDITIONS, Expr
from dissectors.model.templates import Alternatives, Requirement, Slot, Template


class Source:
    def __init__(self, indent: str) -> None:
        self._indent = indent
        self._depth = 0
        self._lines: list[str] = []

    def add(self, *lines: str) -> None:
        self._lines += [self._indent * self._depth + line if line else "" for line in lines]

    @contextmanager
    def block(self, opening: str, *closing: str) -> Iterator[None]:
        self.add(opening)
        self._depth += 1
        yield
        self._depth -= 1
        self.add(*closing)

    def text(self) -> str:
        return "\n".join(self._lines) + "\n"


INFIX = {
    "eq": "{} == {}", "ne": "{} != {}", "lt": "{} < {}", "le": "{} <= {}", "gt": "{} > {}",
    "ge": "{} >= {}", "add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "mod": "{} % {}",
    "band": "{} & {}", "bor": "{} | {}", "rshift": "{} >> {}", "lshift": "{} << {}",
    "and": "{} and {}", "or": "{} or {}", "not": "not {}", "constant": "{}",
}  # fmt: skip
_COMPARISONS = {"eq", "ne", "lt", "le", "gt", "ge"}
_ARITHMETIC = {"add", "sub", "mul"}
# Which operations read clearly as the operand of which, in all three languages.
_BARE_OPERANDS = {
    "add": {"mul"},
    "sub": {"mul"},
    "and": _COMPARISONS | {"and", "more", "present"},
    "or": _COMPARISONS | {"or", "more", "present"},
    **dict.fromkeys(_COMPARISONS, _ARITHMETIC),
}


class Printer:
    """Prints expressions in one language. `forms` has a format for each operation."""

    forms: ClassVar[Mapping[str, str]]
    atoms: ClassVar[frozenset[str]]
    """Operations whose printed form needs no brackets."""
    as_number: ClassVar[str]
    as_condition: ClassVar[str]

    def constant(self, value: Any) -> str:
        return repr(value)

    def value(self, operand: Any) -> str:
        if not isinstance(operand, Expr):
            return self.constant(operand)
        if operand.op in CONDITIONS:
            return self.as_number.format(self._operand(operand, "", condition=True))
        return self.operation(operand)

    def condition(self, expr: Expr) -> str:
        if expr.op in CONDITIONS:
            return self.operation(expr)
        return self.as_condition.format(self._operand(expr, "", condition=False))

    def operation(self, expr: Expr) -> str:
        if expr.op in ("field", "present"):
            return self.forms[expr.op].format(expr.args[0])
        return self.forms[expr.op].format(*self.operands(expr))

    def operands(self, expr: Expr) -> list[str]:
        logical = expr.op in ("and", "or", "not")
        printed = []
        for position, arg in enumerate(expr.args):
            chained = position == 0 and expr.op in _ARITHMETIC and _op_of(arg) == expr.op
            wants_truth = logical or (expr.op == "choose" and position == 0)
            printed.append(self.value(arg) if chained else self._operand(arg, expr.op, wants_truth))
        return printed

    def _operand(self, operand: Any, parent: str, condition: bool) -> str:
        if not isinstance(operand, Expr):
            return self.constant(operand)
        text = self.condition(operand) if condition else self.value(operand)
        converted = condition != (operand.op in CONDITIONS)
        bare = operand.op in self.atoms or operand.op in _BARE_OPERANDS.get(parent, ())
        return text if bare and not converted else f"({text})"


def _op_of(operand: Any) -> str:
    return operand.op if isinstance(operand, Expr) else ""


class TemplatePrinter(ABC):
    """Prints a template as an expression that gives its text."""

    joiner: ClassVar[str]
    choice: ClassVar[str]
    """A format of `condition`, `then` and `otherwise`."""

    @abstractmethod
    def literal(self, text: str) -> str: ...

    @abstractmethod
    def slot(self, slot: Slot) -> str: ...

    @abstractmethod
    def test(self, item: Slot | Requirement) -> str:
        """The condition that the field is there and not blank, or has the required value."""

    def text(self, template: Template) -> str:
        return self.joiner.join(self.pieces(template)) or self.literal("")

    def pieces(self, template: Template) -> list[str]:
        printed = []
        for item in template:
            if isinstance(item, str):
                printed.append(self.literal(item))
            elif isinstance(item, Slot):
                printed.append(self.slot(item))
            elif isinstance(item, Alternatives):
                printed.append(f"({self._first_of(item.options)})")
        return printed

    def _first_of(self, options: tuple[Template, ...]) -> str:
        if not options:
            return self.literal("")
        tests = [self.test(item) for item in options[0] if isinstance(item, Slot | Requirement)]
        if not tests:
            return self.text(options[0])
        return self.choice.format(
            condition=" and ".join(dict.fromkeys(tests)),
            then=self.text(options[0]),
            otherwise=self._first_of(options[1:]),
        )
