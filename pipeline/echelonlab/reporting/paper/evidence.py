"""The evidence on a claim, in one sentence."""

from collections.abc import Callable

from echelonlab.analysis.paper.claims import Claim, Finding
from echelonlab.analysis.paper.counts import Bounds, Proofs, SmallerTrees
from echelonlab.analysis.paper.ratios import Ratios
from echelonlab.analysis.paper.seed_noise import Harm
from echelonlab.analysis.statistics import LOWER, SAME, Comparison, counted
from echelonlab.reporting.paper.parts import place, without
from echelonlab.reporting.phrases import change_in_words, listed, times


def _better_or_worse(found: Comparison) -> str:
    return f"{times(max(found.ratio, 1 / found.ratio))} {'better' if found.ratio < 1 else 'worse'}"


# Each goes on with the size of the effect and its place.
_OPENINGS = {
    Claim.ECHELON_IS_FASTER: "the echelon model is",
    Claim.IC12_HELP: "IC1 and IC2 make the solve",
    Claim.IC12_HELP_SERIAL_MOST: "on serial cases they do",
    Claim.IC34_HELP: "IC3 and IC4 make the solve",
    Claim.IC34_HELP_LESS: "IC1 and IC2 do",
    Claim.HYBRID_IS_SLOWER: "MIP is",
    Claim.NO_ECHELON_GAIN_IN_HYBRID: "the echelon model is",
}
OF_TWO_RATIOS: dict[Claim, Callable[[Comparison], str]] = {
    Claim.IC12_HELP_SERIAL_MOST: lambda found: f"{_better_or_worse(found)} than",
    Claim.IC34_HELP_LESS: lambda found: f"{_better_or_worse(found)} than IC3 and IC4",
}


def sentence(finding: Finding, margin: float) -> str:
    match finding.evidence:
        case Ratios() as found:
            text = _ratios(finding.claim, found, margin)
            return f"{text}, but they are not shown to help throughout." if found.lacks_gain else f"{text}."
        case Bounds(_, higher, lower, cases) if higher or lower:
            return f"Its LP bound is higher on {higher} and lower on {lower} of {counted(cases, 'case')}."
        case Bounds(cases=cases):
            return f"The two LP bounds are equal on {cases} of {counted(cases, 'case')}."
        case Proofs(_, proven, cases, had_an_hour):
            who = "Its best setting" if finding.claim is Claim.CP_IS_INTRACTABLE else "Some setting"
            early = "" if had_an_hour or proven == cases else ", but had less than the paper's hour"
            return f"{who} proves {proven} of {counted(cases, 'case')}{early}."
        case SmallerTrees(_, shares):
            wheres = [share.where for share in shares]
            counts = [f"{s.smaller} of {counted(s.cases, 'case')}{place(s.where, wheres)}" for s in shares]
            return f"It is smaller in {listed(counts)}."
        case Harm() as found:
            return _harm(found, margin)
    return "The runs for it are not here."


def _ratios(claim: Claim, found: Ratios, margin: float) -> str:
    parts, quoted = found.parts, found.telling
    change, wheres = OF_TWO_RATIOS.get(claim, change_in_words), [part.where for part in parts]
    if not quoted:
        same = all(part.verdict == SAME for part in parts)
        return f"The difference is within {margin:.0%}" if same else "The runs show no sure difference"
    first, last = quoted[0].where, quoted[-1].where
    shared = {name: value for name, value in first.items() if quoted[1:] and last.get(name) == value}
    changes = [change(part.comparison) + place(without(part.where, *shared), wheres) for part in quoted]
    text = f"{place(shared, wheres)}, {_OPENINGS[claim]} {', but '.join(changes)}".lstrip(", ")
    if len(quoted) == 1 and len(parts) > 1:
        words = ("better", "worse") if claim in OF_TWO_RATIOS else ("faster", "slower")
        alike, opposite = words if quoted[0].verdict == LOWER else reversed(words)
        everywhere = all(part.verdict == quoted[0].verdict for part in parts)
        text += f", and {alike} everywhere else too" if everywhere else f", and nowhere surely {opposite}"
    return text[0].upper() + text[1:]


def _harm(found: Harm, margin: float) -> str:
    seen = f"{found.slower} of {counted(found.cases, 'case')} took over {margin:.0%} longer somewhere"
    if found.seed_factor is None:
        return f"{seen}, but several seeds are needed to tell that from chance, such as seed=0,1,2,3,4."
    return (
        f"{seen}, {found.surely_slower or 'none'} of them surely: another seed alone moves a time about"
        f" {times(found.seed_factor)}."
    )
