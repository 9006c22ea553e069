"""Every small edit of a Python file's syntax tree, as a user might make it."""

import ast
import copy
import re

OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.Lt: ast.Gt, ast.Gt: ast.Lt}
NAMES = {"min": "max", "max": "min", "KeyError": "OSError", "ArithmeticError": "KeyError"}


def edits_of(name, text):
    """The texts that differ from this one by one edit. In other files, a number changes."""
    if not name.endswith(".py"):
        return [re.sub(r"\d+", lambda number: str(int(number[0]) + 1), text)]
    tree, edited = ast.parse(text), []
    for place, node in enumerate(ast.walk(tree)):
        for change in changes(node):
            other = copy.deepcopy(tree)
            change(list(ast.walk(other))[place])
            edited.append(ast.unparse(ast.fix_missing_locations(other)))
    return edited


def changes(node):
    """Functions that each edit a copy of the node."""
    match node:
        case ast.Constant(value=int() | float()):
            yield setting("value", node.value + 1)
        case ast.BinOp() | ast.AugAssign() if type(node.op) in OPERATORS:
            yield setting("op", OPERATORS[type(node.op)]())
        case ast.Compare() if type(node.ops[0]) in OPERATORS:
            yield setting("ops", [OPERATORS[type(node.ops[0])]()])
        case ast.Name() if node.id in NAMES:
            yield setting("id", NAMES[node.id])
        case ast.alias() if node.name in NAMES:
            yield setting("name", NAMES[node.name])
        case ast.arguments() | ast.Call() if len(node.args) > 1:
            yield setting("args", node.args[::-1])
        case ast.FunctionDef() if node.decorator_list:
            yield setting("decorator_list", [])
        case ast.ClassDef() if len(node.bases) > 1:
            yield setting("bases", node.bases[::-1])
    if isinstance(getattr(node, "body", None), list):
        yield from (setting("body", body) for body in rearranged(node.body))


def rearranged(body):
    """With a statement removed, moved down, or moved into or out of a block such as a `try`."""
    for place, statement in enumerate(body):
        before, after = body[:place], body[place + 1 :]
        yield [*before, ast.Pass(), *after]
        if after:
            yield [*before, after[0], statement, *after[1:]]
        if isinstance(statement, ast.Try | ast.If | ast.With | ast.For):
            if before:
                yield [*before[:-1], with_body(statement, [before[-1], *statement.body]), *after]
            *rest, last = statement.body
            yield [*before, with_body(statement, rest or [ast.Pass()]), last, *after]


def with_body(block, body):
    block = copy.copy(block)
    block.body = body
    return block


def setting(field, value):
    return lambda node: setattr(node, field, value)
