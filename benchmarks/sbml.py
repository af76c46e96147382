"""Differential equations as an SBML document, for libRoadRunner."""

import ast

_OPERATORS = {ast.Add: "plus", ast.Sub: "minus", ast.Mult: "times", ast.Div: "divide"}
_TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


def _mathml(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return f"<cn>{value!r}</cn>"
        case ast.Name(name):
            return _TIME if name == "t" else f"<ci>{name}</ci>"
        case ast.BinOp(left, operator, right):
            return f"<apply><{_OPERATORS[type(operator)]}/>{_mathml(left)}{_mathml(right)}</apply>"
        case ast.Call(ast.Name(function), arguments):
            return f"<apply><{function}/>{''.join(map(_mathml, arguments))}</apply>"
    raise ValueError(f"No MathML for {ast.unparse(node)}")


def document(start: dict[str, float], rates: dict[str, str]) -> str:
    """A model with these variables, of which those in `rates` follow a Python expression."""
    values = "".join(
        f'<parameter id="{name}" value="{value!r}" constant="false"/>'
        for name, value in start.items()
    )
    rules = "".join(
        f'<rateRule variable="{name}"><math xmlns="http://www.w3.org/1998/Math/MathML">'
        f"{_mathml(ast.parse(rate, mode='eval').body)}</math></rateRule>"
        for name, rate in rates.items()
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
        f'<model id="chemostat"><listOfParameters>{values}</listOfParameters>'
        f"<listOfRules>{rules}</listOfRules></model></sbml>"
    )
