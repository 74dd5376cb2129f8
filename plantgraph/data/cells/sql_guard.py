"""Whether a query is one SELECT. This catches mistakes; what forbids writing is the connection."""

import re

from plantgraph.errors import PlantgraphError

MAX_QUERY = 100_000

# The parts of a query that are no code. Each runs to the end if it is not closed.
_COMMENTS = r"--[^\n]*|/\*.*?(?:\*/|\Z)"
_STANDARD_QUOTES = r"""'[^']*'?|"[^"]*"?"""
_BACKSLASH_STRING = r"'(?:[^'\\]|\\.|'')*'?"
_BACKQUOTES, _BRACKETS = r"`[^`]*`?", r"\[[^\]]*\]?"
_DOLLAR_STRING = r"(?<![\w$])(?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?:(?P=tag)|\Z)"
# Brackets are arrays in PostgreSQL, and quoted names in SQLite and SQL Server.
_QUOTING = {
    "postgresql": (rf"(?<![\w$])[Ee]{_BACKSLASH_STRING}", _DOLLAR_STRING),
    "mysql": (_BACKSLASH_STRING, _BACKQUOTES),
    "mariadb": (_BACKSLASH_STRING, _BACKQUOTES),
}
_WRITING = re.compile(
    r"(?i)(?<![\w.])(insert|update|delete|merge|into|drop|alter|create|grant|revoke|exec|execute|commit"
    r"|truncate(?=\s+table))\b"
)


def code_of(query: str, backend: str) -> str:
    """The query without its comments, strings and quoted names. `backend` is SQLAlchemy's name."""
    quoting = _QUOTING.get(backend, (_BACKQUOTES, _BRACKETS))
    no_code = "|".join((_COMMENTS, *quoting, _STANDARD_QUOTES))
    return re.sub(no_code, " ", query, flags=re.DOTALL).strip().rstrip("; \t\r\n")


def check_query(query: str, backend: str) -> None:
    if not isinstance(query, str) or len(query) > MAX_QUERY:
        raise PlantgraphError(f"The query must be text of at most {MAX_QUERY:,} characters.")
    code = code_of(query, backend)
    if word := _WRITING.search(code):
        cause = f'has the word "{word[0]}". If that is a name, quote it'
    elif not re.match(r"(?i)[\s(]*(select|with)\b", code):
        cause = "does not begin with SELECT or WITH"
    elif ";" in code:
        cause = "has several statements. Give each as a query of its own"
    else:
        return
    raise PlantgraphError(f"plantgraph only reads, with one SELECT, and the query {cause}.")
