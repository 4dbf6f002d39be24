"""A script's syntax tree, as tree-sitter's grammar of Lua names its parts."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

# Lua 5.1 lets a backslash stand before any character, and Windows paths lean on that.
_ESCAPE = re.compile(r"""\\([\\"'\n])|\\""")
_LEAVES = ("identifier", "number", "string_content")


class ScriptError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


@dataclass(eq=False)
class Node:
    kind: str
    line: int
    text: str = ""  # of a name, a number, a string's content or an operator
    children: list["Node"] = field(default_factory=list)
    fields: dict[str, "Node"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "Node":
        """A block that is empty has no node of its own."""
        return self.fields.get(name) or Node("block", self.line)

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


def parse(text: str) -> Node:
    import tree_sitter  # here, since few users have a script
    import tree_sitter_lua

    source = _ESCAPE.sub(lambda found: found[0] if found[1] else "/", text).encode(errors="replace")
    breaks = [found.start() for found in re.finditer(b"\n", source)]
    tree = tree_sitter.Parser(tree_sitter.Language(tree_sitter_lua.language())).parse(source)

    def converted(parsed: Any) -> Node:
        node = Node(parsed.type, bisect_right(breaks, parsed.start_byte - 1) + 1)
        if parsed.type in _LEAVES:
            node.text = source[parsed.start_byte : parsed.end_byte].decode(errors="replace")
        cursor = parsed.walk()
        has_more = cursor.goto_first_child()
        while has_more:
            if not cursor.node.is_named:
                node.text = node.text or cursor.node.type
            elif cursor.node.type not in ("comment", "hash_bang_line", "attribute"):
                node.children.append(converted(cursor.node))
                node.fields[cursor.field_name or ""] = node.children[-1]
            has_more = cursor.goto_next_sibling()
        return node

    if (broken := tree.root_node).has_error:
        while inner := next((child for child in broken.children if child.has_error), None):
            broken = inner
        line = bisect_right(breaks, broken.start_byte - 1) + 1
        raise ScriptError(line, "this is not valid Lua, or the script is cut short")
    return converted(tree.root_node)
