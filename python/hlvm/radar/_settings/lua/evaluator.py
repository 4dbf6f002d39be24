"""Follows a script down every way that it could take, for a limited number of steps."""

import re
from collections import ChainMap, Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from hlvm.radar._settings.lua.syntax import Node, ScriptError, parse
from hlvm.radar._settings.lua.values import (
    Function,
    Table,
    Unknown,
    Values,
    as_number,
    binary,
    library,
)

Scope = ChainMap[str, Any]

# Over all ways together, which is a second or two. TI's longest scripts take a fifth of it.
_MOST_STEPS = 1_000_000
# A script that meets one unknown condition this often is waiting for something outside.
_MOST_WAITS = 200
_CONSTANTS = {"nil": None, "true": True, "false": False}
# The other functions of the API return a status, which is taken to be 0 for success.
_QUERY = re.compile("Get|Read|Is[A-Z]")
_LOADERS = ("dofile", "require", "loadfile", "loadstring", "load")


class Call(NamedTuple):
    name: str
    arguments: Values
    line: int


@dataclass
class Run:
    """One way through a script."""

    calls: list[Call] = field(default_factory=list)  # of the watched functions
    matched: set[float] = field(default_factory=set)  # the numbers that a test found a value to be


class _Break(Exception):
    pass


class _Return(Exception):
    pass


class _Exit(Exception):
    pass


def runs(text: str, api: str, watched: Collection[str], start: str) -> Iterator[Run]:
    """The calls of the `watched` functions of the table `api`, on each way through the script.

    After the call of `start` only one way is followed. A script that makes no call itself is taken
    for a library, whose functions are called in order.
    """
    try:
        tree = parse(text)
        pending: list[list[bool]] = [[]]
        steps = 0
        while pending:
            given = pending.pop()
            way = _Way(api, watched, start, given, steps)
            way.follow(tree)
            yield way.run
            steps, taken = way.steps, way.decisions
            pending += [[*taken[:at], True] for at in range(len(given), len(taken))]
    except RecursionError:
        raise ScriptError(1, "the script nests, or calls itself, too deeply") from None


class _Way:
    """It takes the `given` decisions at the first unknown conditions, and then False."""

    def __init__(
        self, api: str, watched: Collection[str], start: str, given: list[bool], steps: int
    ) -> None:
        self.run, self.steps = Run(), steps
        self.decisions: list[bool] = []
        self._watched, self._start, self._given = watched, start, given
        self._api, self._globals = Table(), library()
        self._globals[api] = self._api
        self._globals["pcall"] = lambda values: [True, *values[0](values[1:])]
        self._decided: dict[Node, bool] = {}
        self._waits: Counter[Node] = Counter()
        self._defined: list[Function] = []
        self._has_loaded = self._has_started = False
        self._line = 1

    def follow(self, tree: Node) -> None:
        with suppress(_Exit, _Break):
            with suppress(_Return):
                self._block(tree, ChainMap())
            if not self.run.calls and not self.decisions:
                for function in list(self._defined):
                    function([Unknown(self._line, "an argument") for _ in range(32)])

    def _step(self, node: Node, cost: int = 1) -> None:
        self.steps += cost
        self._line = node.line
        if self.steps > _MOST_STEPS:
            raise ScriptError(node.line, f"the script is still going after {_MOST_STEPS:,} steps")

    def _holds(self, value: Any, node: Node) -> bool:
        if not isinstance(value, Unknown):
            return _is_true(value)
        if value.is_true is None:
            value.is_true = self._decision(node)
            if value.tests is not None:
                subject, other, means_equal = value.tests
                if value.is_true == means_equal:
                    subject.equals, subject.is_true = other, _is_true(other)
                    self._note_match(other)
                else:
                    subject.differs.append(other)
        return value.is_true

    def _decision(self, node: Node) -> bool:
        self._waits[node] += 1
        if self._waits[node] > _MOST_WAITS:
            raise _Exit
        if node not in self._decided and not self._has_started:
            at = len(self.decisions)
            self.decisions.append(at < len(self._given) and self._given[at])
            self._decided[node] = self.decisions[-1]
        return self._decided.get(node, False)

    def _note_match(self, value: Any) -> None:
        if isinstance(value, float):
            self.run.matched.add(value)

    # Statements

    def _block(self, block: Node, outer: Scope) -> Scope:
        self._step(block)
        scope = outer.new_child()
        for statement in block.children:
            self._step(statement)
            self._execute(statement, scope)
        return scope

    def _execute(self, node: Node, scope: Scope) -> None:
        match node.kind:
            case "variable_declaration":
                inner = node.children[0]
                names, *given = inner.children if inner.kind != "variable_list" else [inner]
                self._bind(names, self._values(given[0], scope) if given else [], scope)
            case "assignment_statement":
                targets, values = node.children[0].children, self._values(node.children[1], scope)
                for target, value in zip_longest(targets, values[: len(targets)]):
                    self._assign(target, value, scope)
            case "function_declaration":
                if node.text == "local":
                    scope[node["name"].text] = None
                self._defined.append(self._function(node, scope))
                self._assign(node["name"], self._defined[-1], scope)
            case "function_call":
                self._call(node, scope)
            case "if_statement":
                self._branch(node, scope)
            case "do_statement":
                self._block(node["body"], scope)
            case "for_statement" | "while_statement" | "repeat_statement":
                with suppress(_Break):
                    self._loop(node, scope)
            case "break_statement":
                raise _Break
            case "return_statement":
                raise _Return(self._values(node.children[0], scope) if node.children else [])
            case "empty_statement" | "label_statement":
                pass
            case _:
                raise ScriptError(node.line, f"hlvm does not follow a {node.text or node.kind}")

    def _bind(self, names: Node, values: Values, scope: Scope) -> None:
        for name, value in zip_longest(names.children, values[: len(names.children)]):
            scope[name.text] = value

    def _assign(self, target: Node, value: Any, scope: Scope) -> None:
        if target.kind == "identifier":
            home = next((names for names in scope.maps if target.text in names), self._globals)
            home[target.text] = value
        elif isinstance(table := self._value(target["table"], scope), Table):
            table.put(self._key(target, scope), value)

    def _branch(self, node: Node, scope: Scope) -> None:
        later = [child for child in node.children if child.kind.startswith("else")]
        for clause in (node, *later):
            if clause.kind == "else_statement":
                self._block(clause["body"], scope)
            elif self._holds(self._value(clause["condition"], scope), clause):
                self._block(clause["consequence"], scope)
                return

    def _loop(self, node: Node, scope: Scope) -> None:
        """Where the count of rounds is unknown, one way has none and the other has one."""
        body = node["body"]
        if node.kind == "for_statement":
            for names, values in self._rounds(node["clause"], scope):
                self._block(body, scope.new_child(dict(zip_longest(names, values[: len(names)]))))
        elif node.kind == "repeat_statement":
            while not _is_true(self._value(node["condition"], self._block(body, scope))):
                pass
        else:
            while self._holds(condition := self._value(node["condition"], scope), node):
                self._block(body, scope)
                if isinstance(condition, Unknown):
                    return

    def _rounds(self, clause: Node, scope: Scope) -> Iterator[tuple[list[str], Values]]:
        if clause.kind == "for_numeric_clause":
            names = [clause["name"].text]
            limits = [self._value(part, scope) for part in clause.children[1:]]
            at, last, step = (as_number(limit) for limit in [*limits, 1.0][:3])
            if at is not None and last is not None and step is not None:
                while (last - at) * step >= 0:
                    yield names, [at]
                    at += step
                return
        else:
            names = [name.text for name in clause.children[0].children]
            limits = self._values(clause.children[1], scope)
            if limits and callable(limits[0]):
                while (values := limits[0]([])) and values[0] is not None:
                    yield names, values
                return
        if self._decision(clause):
            yield names, [self._unknown(clause, "a loop", *limits) for _ in names]

    # Expressions

    def _values(self, listed: Node, scope: Scope) -> Values:
        """The last of a list may give any number of values."""
        values = [self._value(node, scope) for node in listed.children[:-1]]
        return values + (self._spread(listed.children[-1], scope) if listed.children else [])

    def _spread(self, node: Node, scope: Scope) -> Values:
        if node.kind == "function_call":
            return self._call(node, scope)
        if node.kind == "vararg_expression":
            return list(scope.get("...", []))
        return [self._value(node, scope)]

    def _value(self, node: Node, scope: Scope) -> Any:
        self._step(node)
        value = self._evaluated(node, scope)
        return value.equals if isinstance(value, Unknown) and value.equals is not None else value

    def _evaluated(self, node: Node, scope: Scope) -> Any:
        match node.kind:
            case "identifier":
                if node.text in scope:
                    return scope[node.text]
                if node.text not in self._globals and self._has_loaded:  # that file may set it
                    self._globals[node.text] = Unknown(node.line, node.text)
                return self._globals.get(node.text)
            case "number":
                return as_number(node.text)
            case "string":
                return node["content"].text
            case "binary_expression":
                return self._binary(node, scope)
            case "unary_expression":
                return self._unary(node, self._value(node["operand"], scope))
            case "dot_index_expression" | "bracket_index_expression":
                return self._entry(self._value(node["table"], scope), node, scope)
            case "parenthesized_expression":
                return self._value(node.children[0], scope)
            case "function_call" | "vararg_expression":
                return next(iter(self._spread(node, scope)), None)
            case "function_definition":
                return self._function(node, scope)
            case "table_constructor":
                return self._table(node, scope)
        return _CONSTANTS[node.kind]

    def _unknown(self, node: Node, source: str, *operands: Any) -> Unknown:
        """It names the first thing that was unknown."""
        first = next((each for each in operands if isinstance(each, Unknown)), None)
        return Unknown(first.line, first.source) if first else Unknown(node.line, source)

    def _binary(self, node: Node, scope: Scope) -> Any:
        symbol, left = node.text, self._value(node["left"], scope)
        if symbol in ("and", "or"):
            goes_on = self._holds(left, node) == (symbol == "and")
            return self._value(node["right"], scope) if goes_on else left
        right = self._value(node["right"], scope)
        if symbol in ("==", "~="):
            return self._equality(node, left, right)
        value = binary(symbol, left, right)
        return (
            self._unknown(node, f"a {symbol} that fails", left, right) if value is None else value
        )

    def _equality(self, node: Node, left: Any, right: Any) -> Any:
        means_equal = node.text == "=="
        subject, other = (left, right) if isinstance(left, Unknown) else (right, left)
        if isinstance(subject, Unknown) and other not in subject.differs:
            test = self._unknown(node, "", subject)
            test.tests = None if isinstance(other, Unknown) else (subject, other, means_equal)
            return test
        is_equal = type(left) is type(right) and left == right
        if is_equal:
            self._note_match(left)
        return is_equal == means_equal

    def _unary(self, node: Node, operand: Any) -> Any:
        if node.text == "not":
            return not self._holds(operand, node)
        if node.text == "#" and isinstance(operand, Table):
            self._step(node, len(operand))
            return operand.spoilt or float(len(operand.sequence()))
        number = as_number(operand) if node.text == "-" else None
        return (
            self._unknown(node, f"a {node.text} that fails", operand) if number is None else -number
        )

    def _key(self, index: Node, scope: Scope) -> Any:
        if index.kind == "bracket_index_expression":
            return self._value(index["field"], scope)
        return index.children[1].text

    def _entry(self, table: Any, index: Node, scope: Scope) -> Any:
        key = self._key(index, scope)
        if table is self._api and isinstance(key, str):
            return self._api.get(key) or (lambda values: self._api_call(key, values))
        if isinstance(table, Table) and not isinstance(key, Unknown):
            return table.spoilt or table.get(key)
        return self._unknown(index, _spelling(index), table, key)

    def _table(self, node: Node, scope: Scope) -> Table:
        table, listed = Table(), Node("list", node.line)
        for entry in node.children:
            if "name" not in entry.fields:
                listed.children.append(entry["value"])
            else:
                key = self._value(entry["name"], scope) if entry.text == "[" else entry["name"].text
                table.put(key, self._value(entry["value"], scope))
        for at, value in enumerate(self._values(listed, scope), 1):
            table.put(float(at), value)
        return table

    # Calls

    def _function(self, node: Node, scope: Scope) -> Function:
        names = [name.text for name in node["parameters"].children if name.kind == "identifier"]
        names[:0] = ["self"] * (node["name"].kind == "method_index_expression")

        def call(values: Values) -> Values:
            own = {**dict(zip_longest(names, values[: len(names)])), "...": values[len(names) :]}
            try:
                self._block(node["body"], scope.new_child(own))
            except _Return as returned:
                return list(returned.args[0])
            return []

        return call

    def _call(self, node: Node, scope: Scope) -> Values:
        name, own = node["name"], []
        if name.kind == "method_index_expression":
            own = [self._value(name["table"], scope)]
            function = self._entry(own[0], name, scope)
        else:
            function = self._value(name, scope)
        values = own + self._values(node["arguments"], scope)
        self._step(node, 1 + sum(len(v) if isinstance(v, Table) else 1 for v in values))
        if callable(function):
            with suppress(TypeError, ValueError, ArithmeticError, AttributeError, IndexError):
                return list(function(values))
        spelt = _spelling(name)
        if spelt in ("error", "os.exit"):
            raise _Exit
        self._has_loaded |= spelt in _LOADERS
        return [self._unknown(node, spelt, *values if callable(function) else ()) for _ in range(4)]

    def _api_call(self, name: str, values: Values) -> Values:
        if name in self._watched:
            self.run.calls.append(Call(name, values, self._line))
        self._has_started |= name.startswith(self._start)
        answers: Values = [Unknown(self._line, name) for _ in range(4)]
        return answers if _QUERY.search(name) else [0.0, *answers]


def _is_true(value: Any) -> bool:
    return value is not None and value is not False


def _spelling(node: Node) -> str:
    return ".".join(part.text for part in node.walk() if part.kind == "identifier")[:60]
