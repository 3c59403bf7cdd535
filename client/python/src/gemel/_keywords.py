"""The server's advice names flags of the command line. Here they become this package's keywords."""

import re

_PLAIN = """
    add alpha around bipartite by count decimal default-weight delimiter device device-memory device-ratio dimensions
    edge-properties encoding format group-by hops if-version iteration-weights length max-iterations merge-weights
    metric pairs partition per-vertex property remove remove-vertices resolution samples save seed sheet source
    sources start-from storage target tolerance vertex-count vertex-properties vertices
"""
_SWITCHES = (
    "bipartite directed header labels largest-component on-workers replace reverse skip-bad-rows unweighted weighted"
)
_KEYWORDS = {
    **{flag: flag.replace("-", "_") + "=" for flag in _PLAIN.split()},
    **{flag: flag.replace("-", "_") + "=True" for flag in _SWITCHES.split()},
    **{f"{end}-column": f"{end}=" for end in ("source", "target", "weight")},
    "edges-where": "edges=",
    "vertices-where": "vertices=",
    "weight-property": "weight=",
    "bind": "parameters=",
    "with": "with_properties=",
    "no-header": "header=False",
    "undirected": "directed=False",
    "token-file": "token=",
}
# These belong to `gemel serve`, so they are keywords only for a server that this package started.
_OF_PRIVATE_SERVER = {"memory": "memory=", "threads": "threads=", "workers": "workers=", "import-root": "import_root="}
_CHOICES = "adjlist binary-weighted binary chunk comma cpu disk edgelist greedy jsonl max memory min opencl point sum"
# The server quotes users' own text, which must stay as it is.
_QUOTED = r'"(?:[^"\\]|\\.)*"|`[^`]*`'
_VALUE = rf"(?P<choice>{'|'.join(_CHOICES.split())})\b|(?P<number>\d[\d.e-]*\d|\d|K\b)"
_FLAG = re.compile(rf"{_QUOTED}|(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/]|\.\w)(?: (?:{_VALUE}))?")


def in_keywords(message: str, private: bool = False) -> str:
    """Turns `--storage disk` into `storage="disk"`. A flag that has no keyword is left."""
    keywords = _KEYWORDS | _OF_PRIVATE_SERVER if private else _KEYWORDS

    def respell(found: re.Match[str]) -> str:
        keyword = keywords.get(found["flag"] or "")
        if keyword is None:
            return found[0]
        if not keyword.endswith("="):
            return keyword + found[0].removeprefix(f"--{found['flag']}")
        return keyword + (f'"{found["choice"]}"' if found["choice"] else found["number"] or "")

    return _FLAG.sub(respell, message)
