"""What the block descriptions in grc/ ask about a block's wires while Companion evaluates them.

With these, an input takes its length from its wire, and an optional output is computed only if it
is connected. Companion gives an expression the block's parameters but not the block, so it is
found on the call stack. Outside Companion, every port counts as unconnected.
"""

import math
import sys
from typing import Any, NamedTuple

#: What to change when an input with this label gets vectors of another length.
_ADVICE = {
    "chains": "set RF Chains in the Codebook to {length}, or for a digital array its Elements",
    "samples": "set RF Chains in the Codebook to {length}, or for a digital array its Elements",
    "elements": "connect the elements' samples, or set Elements in the Array to {length}",
    "states": "connect a Covariance block that has the same Codebook",
    "R": "connect a covariance of the same Array and Codebook",
    "data": "give both blocks the same Codebook",
    "weights": "give both blocks the same Codebook",
    "h": "give both blocks the same Array",
    "true h": "give both blocks the same Array",
    "vector": "set Channels to {length}",
}
_OTHER_ADVICE = "connect it to the output of the same name, and all such inputs to one block"


class CovarianceInput(NamedTuple):
    """How an AoA Estimator is to read its input. The fields are named after its arguments."""

    has_codebook: bool
    held: bool
    smoothed: bool
    smooth: bool
    subarray: int
    length: int


def input_length(port: int = 0) -> int:
    """The vector length on the wire into this input, or 0 if there is none."""
    source = _source(_block(), port)
    return source.vlen if source else 0


def is_connected(*outputs: int) -> bool:
    """Whether any of these outputs has a wire."""
    block = _block()
    return bool(block) and any(any(block.sources[n].connections(enabled=True)) for n in outputs)


def reads_elements(block: Any = None) -> bool:
    """Whether the first input gets every element's samples, though the codebook is analog."""
    block = block or _block()
    source = _source(block, 0)
    codebook = source and _value(block, "codebook")
    return bool(
        codebook
        and codebook.chains != source.vlen == codebook.elements
        and not reads_reconstruction(block)
    )


def reads_reconstruction(block: Any = None) -> bool:
    """Whether a Covariance block gets the output of Signal Reconstruction."""
    block = block or _block()
    if not block or block.key != "issac_covariance":
        return False
    source = _source(block, 0)
    return bool(_value(block, "reconstructed") or _is_from(source, "signal_reconstruction"))


def covariance_input() -> CovarianceInput | None:
    """An AoA Estimator's settings, completed from the blocks that feed it."""
    if not (block := _block()):
        return None
    names = "array", "codebook", "held", "smoothed", "subarray"
    array, codebook, held, smoothed, subarray = (_value(block, name) for name in names)
    source = _source(block, 0)
    if _is_from(source, "spatial_smoothing"):
        smoothed, subarray = True, math.isqrt(source.vlen)
        source = _source(source.parent_block, 0)
    if _is_from(source, "covariance") and reads_reconstruction(source.parent_block):
        held = held or bool(codebook)

    of_states = codebook.states * codebook.chains**2 if codebook else 0
    is_of_elements = (
        smoothed
        or _value(block, "smooth")
        or _is_from(source, "covariance_reconstruction")
        or (_is_from(source, "covariance") and reads_elements(source.parent_block))
        or (source and source.vlen == array.elements**2 != of_states)
    )
    # A user who gave no codebook has chosen the method for the unsmoothed covariance.
    smooth = _value(block, "smooth") or bool(
        _is_from(source, "covariance_reconstruction")
        and codebook
        and not (smoothed or held)
        and (array.spacing or array.shape)
    )
    has_codebook = bool(codebook) and (held or not is_of_elements)
    size = (subarray or array.subarray_size()) if smoothed else array.elements
    length = of_states if has_codebook and not held else size**2
    return CovarianceInput(has_codebook, held, smoothed, smooth, subarray, length)


def explain_size_errors() -> bool:
    """To each of the block's wires that joins two sizes, add which parameter to change.

    It is called as an assertion, and always holds: Companion flags such a wire itself.
    """
    block = _block()
    for wire in block.parent_flowgraph.get_enabled_connections():
        source, sink = wire.source_port, wire.sink_port
        if source.vlen == sink.vlen or source.dtype != sink.dtype:
            continue
        if sink.parent_block is block:
            advice = _ADVICE.get(sink.name, _OTHER_ADVICE).format(length=source.vlen)
            if _is_from(source, "recording_source"):
                advice += f", or set Channels in the Recording Source to {sink.vlen}"
            elif "vlen" in source.parent_block.params:
                advice = _set_length(source.parent_block, sink.vlen)
        elif source.parent_block is block and "vlen" in sink.parent_block.params:
            advice = _set_length(sink.parent_block, source.vlen)
        else:
            continue
        wire.add_error_message(
            f"{sink.parent_block.label} takes vectors of {sink.vlen} on '{sink.name}', and "
            f"{source.parent_block.label} gives {source.vlen}: {advice}."
        )
    return True


def optional_variable(name: str) -> str:
    """The dtype of a parameter that defaults to this variable, which counts as None if absent."""
    _block().parent_flowgraph.namespace.setdefault(name, None)
    return "raw"


def name_or_function(parameter: str) -> str:
    """The dtype of a parameter that takes a method's name, or an expression for a function."""
    block = _block()
    try:
        return "raw" if callable(block.evaluate(block.params[parameter].value)) else "string"
    except Exception:  # a bare name or a file's name is no expression
        return "string"


def _block() -> Any:
    """The block whose expression or template is being evaluated, if any."""
    frame: Any = sys._getframe()
    while frame := frame.f_back:
        if frame.f_globals.get("__name__", "").startswith("gnuradio.grc.core.blocks"):
            owner = frame.f_locals.get("self")
            return vars(owner).get("instance", owner)  # templates call their block `instance`
    return None


def _source(block: Any, port: int) -> Any:
    """The output port that feeds this input, through Virtual Sinks and Sources."""
    sources = block.sinks[port].resolve_virtual_source() if block else []
    return sources[0] if sources else None


def _is_from(source: Any, key: str) -> bool:
    return bool(source) and source.parent_block.key == f"issac_{key}"


def _value(block: Any, parameter: str) -> Any:
    return block.params[parameter].get_evaluated()


def _set_length(block: Any, length: int) -> str:
    return f"set {block.params['vlen'].name} in {block.label} to {length}"
