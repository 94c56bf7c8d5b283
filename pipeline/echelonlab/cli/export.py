"""`echelon export`"""

import sys
from argparse import Namespace

from echelonlab.cli.tables import printable
from echelonlab.errors import InputError, Unsupported
from echelonlab.formulations.export import model_text
from echelonlab.sweep.single import single_method, source_of


def run(arguments: Namespace) -> int:
    output = arguments.output
    file_format = arguments.format or (output.suffix.lower().lstrip(".") if output else "lp")
    if file_format not in ("lp", "mps"):
        raise InputError(f"{output}: the name must end in .lp or .mps, or give --format")
    method = single_method(
        "highs",
        arguments.formulation,
        arguments.ics,
        big_m=arguments.big_m,
        preprocess=not arguments.no_preprocess,
    )
    instance = source_of(arguments.instance, arguments.periods).load()
    try:
        text, ic_notes = model_text(instance, method.settings.model, file_format)
    except Unsupported as reason:
        raise InputError(str(reason)) from reason
    for note in ic_notes:
        print(note, file=sys.stderr)
    if output is None:
        sys.stdout.write(text)
    else:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(text)
        print(printable(f"Wrote {output}"))
    return 0
