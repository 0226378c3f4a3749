"""Plain words for the mistakes that people make with CVXPY, whose own errors seldom say what to write."""

import re

from dolo_ros.common.errors import InputError, suggestion

NO_VALUE = "A decision, or an input that changes, has no value while the function runs"
BRANCH = (
    f"`if` cannot test a CVXPY expression. {NO_VALUE}. Use cp.maximum, cp.minimum or cp.pos, "
    "or multiply by an input that is 0 or 1"
)
PRODUCT = r"\s*This use of ``\*``"  # how CVXPY's warning begins
COMPARED = "truth value of a constraint|Strict inequalities"
AS_NUMBER = rf"NumPy function|with a sequence|{PRODUCT}|Expression\.\w+\(\) got an unexpected|ufunc"

# The first row counts whose two patterns are found, in the error and in the user's line.
HINTS = [
    (
        f"{AS_NUMBER}|must be real number|real number, not '(?!NoneType)|__round__",
        r"\b(np|numpy|math)\.(?!(array|asarray|ones|zeros|eye|pi)\b)|\b(float|int|round)\(",
        f"NumPy and math work on numbers. {NO_VALUE}. Use CVXPY's functions, such as cp.sum, cp.norm, cp.abs and @",
    ),
    ("with a sequence|single CVXPY Expression", "", "join CVXPY expressions with cp.hstack, not in a list or an array"),
    (PRODUCT, "", "`*` between arrays is ambiguous: write cp.multiply(a, b) for entry by entry, or a @ b"),
    (r"built-in abs|for abs\(\)", "", "write cp.abs in place of abs"),
    (COMPARED, r"(?<![.\w])(max|min)\(", "write cp.maximum and cp.minimum in place of max and min"),
    (COMPARED, r"^(el)?if\b|^while\b|\bif\b.*\belse\b", BRANCH),
    (COMPARED, "!=", "a constraint with != is not convex"),
    ("Strict inequalities", "", "write <= or >= in place of < or >"),
    (
        f"{COMPARED}|for &: '(Ine|E)quality'",
        "",
        "give each comparison by itself: require(0 <= x, x <= 1), not 0 <= x <= 1, `and` or `&`",
    ),
    (r"\bXor\b|for \^", r"\^", "a power is written x**2, not x^2"),
    (
        r"base of b\*\*x|exponent `p` must|for \*\* or pow",
        "",
        "for b**x, write cp.exp(log_b * x), where log_b is a number or an input",
    ),
    ("has no len", "", "a CVXPY expression has no len; use its size or its shape"),
    (
        r"decision\(\) got an unexpected keyword",
        "",
        "a decision takes a name and a shape. State its bounds with agent.require; it cannot be a whole number",
    ),
    (r"share\(\) (takes|got)", "", "write share(name, term, at_most=...), or with at_least or equals"),
    ("'Agent' object has no attribute 'maximi[sz]e'", "", "to maximize something, give its negative to minimize"),
    (
        "'Neighbour' object has no attribute",
        "",
        "a neighbour has only `index` and `decision`. To use its input, let it require a decision to equal that",
    ),
]


def explained(error: BaseException, line: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    for in_error, in_line, hint in HINTS:
        if re.search(in_error, str(error)) and re.search(in_line, line):
            return hint
    if isinstance(error, AttributeError) and str(error).startswith("'Agent' object"):
        known = [name for name in dir(error.obj) if not name.startswith("_")]
        return f"an agent has no {error.name!r}: {suggestion(error.name, known)}"
    return f"{type(error).__name__}: {error}"
