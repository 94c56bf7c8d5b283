"""The INSTANCE argument and its flags, which several commands share."""

from argparse import Namespace
from typing import Any

from echelonlab.api.solving import read
from echelonlab.problem.instance import Instance


def read_named_instance(arguments: Namespace) -> Instance:
    return read(
        arguments.instance,
        periods=arguments.periods,
        sheet=arguments.sheet,
        assignment=arguments.assignment,
        **text_flags(arguments),
    )


def text_flags(arguments: Namespace) -> dict[str, Any]:
    return {"encoding": arguments.encoding, "decimal": arguments.decimal}
